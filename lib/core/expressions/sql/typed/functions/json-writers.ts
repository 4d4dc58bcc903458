import { compareText, escapeMatches } from '../../../../support/text.js';
import { type DataType, isFloating, STRING } from '../../data-type.js';
import { refuseGrowth } from '../../functions/text.js';
import { isCall, typeOf } from '../../nodes.js';
import type { Node } from '../../tree.js';
import { misfit, type NonNull, type Value } from '../../values.js';
import { choosing, fixed, leniently, strictly, type TypedTable, typeAt, withinGrowth } from '../define.js';
import { bigDecimalText, documentText, parseDocument } from '../json-document.js';
import { jsonNotation, scalarJson, type Writer, writerOf } from '../write.js';

/** These functions write a double as a decimal, and a time as in ISO 8601. */
function scalarOf(type: DataType): (value: NonNull) => string {
  const write = scalarJson(type, true);
  if (!isFloating(type)) return write;
  return (value) => (Number.isFinite(value) ? bigDecimalText(write(value)) : write(value));
}

/** What one of these functions gives is JSON already, and is not quoted again inside another. */
function writerFor(node: Node): Writer {
  if (isCall(node, 'json_object', 'json_array', 'json')) return (value) => String(value);
  return writerOf(typeOf(node), jsonNotation(scalarOf));
}

function listText(texts: readonly string[]): string {
  const lengths = texts.map(({ length }) => length);
  refuseGrowth(
    lengths.reduce((sum, length) => sum + length, 0),
    0,
  );
  return texts.join();
}

/** The first argument of JSON_ARRAY and JSON_OBJECT says what to do with a null. */
const ABSENT = 'ABSENT ON NULL';

export const JSON_WRITERS: TypedTable = {
  json_string: choosing(1, 1, (node) => ({
    type: STRING,
    compile: strictly(() => withinGrowth(writerOf(typeAt(node, 0), jsonNotation(scalarOf)))),
  })),
  json_array: choosing(1, Infinity, ({ args }) => {
    const writers = args.slice(1).map(writerFor);
    const write = (onNull: Value, ...values: Value[]): string =>
      `[${listText(values.flatMap((value, index) => (value === null && onNull === ABSENT ? [] : (writers[index]?.(value) ?? []))))}]`;
    return { type: STRING, compile: leniently(() => write) };
  }),
  json_object: choosing(1, Infinity, ({ args }) => {
    const writers = args.slice(1).map(writerFor);
    const write = (onNull: Value, ...values: Value[]): string => {
      const members = new Map<string, string>();
      for (let index = 0; index < values.length; index += 2) {
        const [name, value = null] = values.slice(index, index + 2);
        if (typeof name !== 'string') throw misfit(name ?? null, 'a name');
        if (value !== null || onNull !== ABSENT)
          members.set(name, `${JSON.stringify(name)}:${writers[index + 1]?.(value)}`);
      }
      return `{${listText([...members].sort(([a], [b]) => compareText(a, b)).map(([, text]) => text))}}`;
    };
    return {
      type: STRING,
      takes: args.map((_, index) => (index % 2 === 1 ? STRING : undefined)),
      compile: leniently(() => write),
    };
  }),
  json: fixed([STRING], STRING, (text) => {
    const json = text.trim() === '' ? null : parseDocument(text);
    if (json === undefined) throw misfit(text, 'JSON');
    return json === null ? null : documentText(json);
  }),
  json_quote: fixed([STRING], STRING, (text) =>
    escapeMatches(JSON.stringify(text).replaceAll('/', '\\/'), /[\x80-\uffff]/g),
  ),
};
