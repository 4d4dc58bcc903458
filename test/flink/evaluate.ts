import { spellType } from '../../lib/core/expressions/sql/data-type.js';
import { faultOf, jobOfSql, place } from '../sql/run.js';
import { agrees } from './cases.js';

/** The same for types that hold the same values. Text keeps no length here, and nothing tracks NOT NULL. */
function familyOf(type) {
  return type
    .replaceAll(' NOT NULL', '')
    .replace(/(VAR)?CHAR\(\d+\)/g, 'STRING')
    .replace(/(VAR)?BINARY\(\d+\)/, 'BYTES')
    .replace('TIME(0)', 'TIME');
}

/**
 * How an expression compares with Flink's: `same`, `refused`, `rejects` if it only rejects rows that Flink gives a value, or
 * `differs`. The detail says where.
 */
export function compareExpression({ ddl, expression, zone, records, flink }) {
  const sql = `${ddl.join(';\n').replace(/ WITH \(.*\)$/, '')};\nSELECT ${expression} AS c FROM t`;
  const pairs = zone ? { 'time.zone': zone } : {};
  const fault = faultOf(sql, pairs);
  if (fault) return { outcome: flink.values ? 'refused' : 'same', detail: fault.split('\n')[0] };
  const job = jobOfSql(sql, pairs);
  const rows = records.t.map((record) => {
    const { placed, rejects } = place(job, [record]);
    return { record, json: placed[0]?.values[0], reject: rejects[0] };
  });
  const bug = rows.find(({ reject }) => reject?.kind === 'internal-error');
  if (bug) return { outcome: 'differs', detail: bug.reject.reason };
  // Flink refused it or failed, so it has no answer to differ from.
  if (!flink.values) return { outcome: 'same' };

  const type = spellType(job.results.columns[0].type);
  if (familyOf(type) !== familyOf(flink.type)) return { outcome: 'differs', detail: `${type}, not ${flink.type}` };
  const isExact = /^DECIMAL\(\d+, (1?[0-8]|9)\)/.test(type);
  const unlike = rows
    .map((row, index) => ({ ...row, flinks: flink.values[index] }))
    .filter(
      ({ json, flinks }) =>
        json === undefined || !(isExact ? json === String(flinks) : agrees(JSON.parse(json), flinks, flink.type)),
    );
  const first = unlike.find(({ reject }) => !reject) ?? unlike[0];
  if (!first) return { outcome: 'same' };
  const detail = `${first.json ?? first.reject.reason}, not ${JSON.stringify(first.flinks)}, for ${first.record}`;
  return { outcome: first.reject ? 'rejects' : 'differs', detail };
}
