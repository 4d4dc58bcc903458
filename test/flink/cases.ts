import { readFileSync } from 'node:fs';
import { parseJson, stringifyJson } from '../../lib/core/values/json.js';

/** A file of cases. Its records are JSON text, so that long numbers keep their digits. */
export function readCases(name) {
  const text = readFileSync(`test/flink/cases/${name}.json`, 'utf8');
  const { value, digits } = parseJson(text);
  const recordsOf = (input) => value.inputs[input].map((record) => stringifyJson(record, digits));
  return JSON.parse(text).cases.map((each) => ({
    ...each,
    records: Object.fromEntries(Object.entries(each.input).map(([table, input]) => [table, recordsOf(input)])),
  }));
}

const NOT_FINITE = { nan: 'NaN', inf: 'Infinity', '-inf': '-Infinity' };

/** Java leaves out seconds that are zero, and a sink's JSON has a space for its T. */
function sameTime(text) {
  return text
    .replace(' ', 'T')
    .replace(/(^|T)(\d\d:\d\d)(Z?)$/, '$1$2:00$3')
    .replace(/(\.\d*?)0*(Z?)$/, '$1$2')
    .replace(/\.(Z?)$/, '$1');
}

/** Whether a value of ours is Flink's value of that type. Doubles agree if their first 12 digits do. */
export function agrees(ours, flinks, type) {
  if (ours === null || flinks === null) return ours === flinks;
  if (typeof flinks === 'object') {
    const names = Object.keys(flinks);
    return Object.keys(ours).length === names.length && names.every((name) => agrees(ours[name], flinks[name], type));
  }
  if (typeof ours === 'number') {
    const tolerance = type.startsWith('FLOAT') ? 1e-7 : 1e-12;
    return Math.abs(ours - Number(flinks)) <= tolerance * Math.abs(ours);
  }
  if (/^(BYTES|BINARY|VARBINARY)/.test(type)) return Buffer.from(ours, 'base64').toString('hex') === flinks;
  if (/^TIME\(/.test(type)) return ours === sameTime(flinks).slice(0, 8);
  if (type.includes('TIMESTAMP')) return sameTime(ours) === sameTime(flinks);
  return ours === (/^(DOUBLE|FLOAT)/.test(type) ? NOT_FINITE[flinks] : flinks);
}
