import {
  type DataType,
  isNumeric,
  isStructured,
  spellType,
  TIMESTAMP,
  TIMESTAMP_LTZ,
} from '../../core/expressions/sql/data-type.js';
import { backticked } from '../../core/expressions/sql/tokens.js';
import type { PropertyMap } from '../../core/properties/groups.js';
import type { JsonObject } from '../../core/values/json.js';
import { inferType } from './infer-type.js';
import { asSql, chooseJob, type Field, WORD_COUNT } from './suggest-job.js';

/** How a table gets its time: by declaring the field as a timestamp, or in a computed column. */
type TimeColumn = { readonly type: DataType; readonly isIso: boolean } | { readonly expression: string };

const COMPUTED_TIME = 'row_time';

/** `input` has the settings that the sample needs, as `InputStream0` would have them. */
export function suggestScript(
  rows: readonly JsonObject[],
  stream: string,
  input: PropertyMap,
  remark: (message: string) => void,
): string {
  const { format, ...others } = input;
  const options: [string, string][] = [
    ['connector', 'kinesis'],
    ['stream', stream],
    ['format', format === 'text' ? 'raw' : 'json'],
    ...Object.entries(others).map(([key, value]): [string, string] => [`windrow.${key}`, value]),
  ];
  if (format === 'text') return scriptOf('lines', ['line STRING'], options, WORD_COUNT.sql);

  const row = inferType(rows);
  const choice = chooseJob(rows, () => {});
  const column = choice.time && timeColumnOf(choice.time);
  if (choice.time && !column)
    remark(
      `${choice.time.path} looks like a time. To make windows of it, add a computed column with TO_TIMESTAMP and its pattern.`,
    );
  const declared = column && 'type' in column ? column : undefined;
  const time = choice.time && column && (declared ? choice.time : { ...choice.time, names: [COMPUTED_TIME] });
  const columns = columnsOf(row, time, column);
  if (declared?.isIso) options.push(['json.timestamp-format.standard', 'ISO-8601']);

  const measures = choice.measures.filter((field) => isNumeric(typeAt(row, field) ?? row));
  const key = choice.key && !isStructured(typeAt(row, choice.key) ?? row) ? choice.key : undefined;
  const query = asSql({ key, time, measures }, backticked);
  return scriptOf(query.includes('`all records`') ? '`all records`' : 'records', columns, options, query);
}

function columnsOf(row: DataType, time: Field | undefined, column: TimeColumn | undefined): string[] {
  const typeOf = (name: string, inferred: DataType): DataType =>
    column && 'type' in column && name === time?.names[0] ? column.type : inferred;
  return [
    ...(row.kind === 'ROW' ? row.fields : []).map(
      ({ name, type }) => `${backticked(name)} ${spellType(typeOf(name, type))}`,
    ),
    ...(column && 'expression' in column ? [`${COMPUTED_TIME} AS ${column.expression}`] : []),
    ...(time ? [`WATERMARK FOR ${sqlPath(time)} AS ${sqlPath(time)} - INTERVAL '10' SECOND`] : []),
  ];
}

/** Flink reserves hundreds of words, such as `date` and `count`, so every name is quoted. */
function sqlPath({ names }: Field): string {
  return names.map(backticked).join('.');
}

function typeAt(row: DataType, { names }: Field): DataType | undefined {
  return names.reduce<DataType | undefined>(
    (type, name) => (type?.kind === 'ROW' ? type.fields.find((field) => field.name === name)?.type : undefined),
    row,
  );
}

/** Undefined if the values are not all written in one of the usual ways. */
function timeColumnOf(field: Field): TimeColumn | undefined {
  const [path, [first = '']] = [sqlPath(field), field.values];
  const all = (pattern: RegExp): boolean => field.values.every((value) => pattern.test(value));
  if (all(/^\d{9,10}(\.\d+)?$/)) return { expression: `TO_TIMESTAMP_LTZ(CAST(${path} AS DOUBLE), 0)` };
  if (all(/^\d{12,19}$/)) {
    const divisor = 1000 ** Math.round((first.length - 13) / 3);
    return { expression: `TO_TIMESTAMP_LTZ(CAST(${path} AS BIGINT)${divisor > 1 ? ` / ${divisor}` : ''}, 3)` };
  }
  const [separator, zone] = [first[10] === 'T' ? 'T' : ' ', first.endsWith('Z') ? 'Z' : ''];
  const clock = String.raw`^\d{4}-\d\d-\d\d${separator}\d\d:\d\d:\d\d(\.\d{1,9})?`;
  if (field.names.length === 1 && all(new RegExp(`${clock}${zone}$`)))
    return { type: zone ? TIMESTAMP_LTZ : TIMESTAMP, isIso: separator === 'T' };
  if (all(new RegExp(String.raw`${clock}(Z|[+-]\d\d:?\d\d)$`))) {
    const pattern = `yyyy-MM-dd${separator === 'T' ? "''T''" : ' '}HH:mm:ssXXX`;
    return {
      expression: String.raw`TO_TIMESTAMP_LTZ(UNIX_TIMESTAMP(REGEXP_REPLACE(${path}, '\.\d+', ''), '${pattern}'), 0)`,
    };
  }
  return all(/^\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d{1,9})?)?$/)
    ? { expression: `TO_TIMESTAMP(REPLACE(${path}, 'T', ' '))` }
    : undefined;
}

function scriptOf(
  table: string,
  columns: readonly string[],
  options: readonly (readonly [string, string])[],
  query: string,
): string {
  return [
    `CREATE TABLE ${table} (`,
    columns.map((column) => `  ${column}`).join(',\n'),
    ') WITH (',
    ...options.map(([key, value]) => `  '${key}' = '${value}',`),
    '  -- To read a stream that exists, give its name above and remove this.',
    "  'windrow.stream.create' = 'true'",
    ');',
    '',
    `${query.trimEnd()};\n`,
  ].join('\n');
}
