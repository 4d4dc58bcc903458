import { quoteName } from '../../core/expressions/sql/tokens.js';
import type { PropertyMap } from '../../core/properties/groups.js';
import { patternAdvice } from '../../core/time/advice.js';
import { parseDuration, toMs } from '../../core/time/duration.js';
import { parseTime } from '../../core/time/parse.js';
import { parseDecimal } from '../../core/values/decimal.js';
import { isObject, type Json, type JsonObject } from '../../core/values/json.js';

/** One job, written both ways. */
export interface Suggestion {
  readonly sql: string;
  readonly properties: PropertyMap;
}

export const WORD_COUNT: Suggestion = {
  sql: 'SELECT word, count(*) AS count\nFROM lines CROSS JOIN UNNEST(words(lower(line))) AS t (word)\nGROUP BY word\n',
  properties: { 'explode.word': 'words(lower(line))', key: 'word', 'aggregate.count': 'count' },
};

const LONGEST = { size: '1mo', interval: "'1' MONTH" };
const SIZES = [
  { size: '5s', interval: "'5' SECOND" },
  { size: '1m', interval: "'1' MINUTE" },
  { size: '1h', interval: "'1' HOUR" },
  { size: '1d', interval: "'1' DAY" },
  { size: '1w', interval: "'1' WEEK" },
  LONGEST,
];
const MOST_WINDOWS = 24;
const MOST_MEASURES = 3;
const MOST_DEPTH = 3;
/** A few odd values should not hide what a field is. */
const MOSTLY = 0.9;
const TIME_NAME = /time|date|(^|[_.])(ts|at|day|when)$|[a-z]At$/i;
const ID_NAME = /(^|[_. ])(id|zip|code|year|status)"?$|[a-z]Id$/i;

export interface Field {
  readonly names: readonly string[];
  /** As JMESPath. */
  readonly path: string;
  readonly values: string[];
  hasEmptyText: boolean;
}

export function suggestJob(rows: readonly JsonObject[], remark: (message: string) => void): Suggestion {
  const choice = chooseJob(rows, remark);
  return { sql: asSql(choice), properties: asProperties(choice) };
}

/** A job that suits the rows: by their least varied label, in windows of their time, with a few numbers summed up. */
export function chooseJob(rows: readonly JsonObject[], remark: (message: string) => void): JobChoice {
  const byPath = new Map<string, Field>();
  for (const row of rows) gather(row, [], byPath);
  const fields = [...byPath.values()].filter(({ values }) => values.length >= rows.length / 2);
  const mostly = ({ values }: Field, test: (value: string) => unknown): boolean =>
    values.filter(test).length >= values.length * MOSTLY;
  const isNumber = (field: Field): boolean => mostly(field, (value) => parseDecimal(value) !== undefined);

  // A number is a time only if its name says so, and it falls after 1990.
  const isTime = (field: Field): boolean =>
    isNumber(field)
      ? TIME_NAME.test(field.path) && mostly(field, (value) => (parseTime(value)?.ms ?? 0) > 6e11)
      : mostly(field, (value) => parseTime(value));
  const time = fields.find(isTime);
  const unread = fields.find(
    (field) => mostly(field, (value) => /^\d\d?[./-]\d\d?[./-]\d{2,4}\b/.test(value)) && !isTime(field),
  );
  if (!time && unread)
    remark(
      `${unread.path} looks like a date. To use it, make it the time of a TUMBLE window, and set ${patternAdvice(unread.values)}.`,
    );

  const [list] = Object.entries(rows[0] ?? {}).find(([, value]) => Array.isArray(value) && isObject(value[0])) ?? [];
  if (list)
    remark(
      `${list} is a list. To count its elements, add CROSS JOIN UNNEST(${quoteName(list)}) AS t (item) after the table, and name their fields as item.<field>.`,
    );

  const others = fields.filter((field) => !isTime(field) && field !== unread);
  const measures = others
    .filter((field) => isNumber(field) && !ID_NAME.test(field.path) && !/date$/i.test(field.path))
    .slice(0, MOST_MEASURES);
  const variety = ({ values }: Field): number =>
    new Set(values).size > 1 ? new Set(values).size : Number.MAX_SAFE_INTEGER;
  const [key] = others
    .filter((field) => !isNumber(field) || ID_NAME.test(field.path))
    .sort((a, b) => variety(a) - variety(b));

  return { key, time, measures };
}

export interface JobChoice {
  readonly key: Field | undefined;
  readonly time: Field | undefined;
  readonly measures: readonly Field[];
}

function aggregatesOf(measures: readonly Field[]): { name: string; func: string; field: Field }[] {
  const all = measures.flatMap((field) => {
    const suffix = field.path
      .replaceAll('"', '')
      .replace(/[^\p{L}\p{N}]+/gu, '_')
      .slice(0, 50);
    return ['sum', 'min', 'max'].map((func) => ({ name: `${func}_${suffix}`, func, field }));
  });
  return [...new Map(all.map((aggregate) => [aggregate.name, aggregate])).values()];
}

function asProperties({ key, time, measures }: JobChoice): PropertyMap {
  return {
    ...(key && { key: key.path }),
    ...(time && { time: time.path, 'window.type': 'tumbling', 'window.size': sizeFor(time).size }),
    'aggregate.count': 'count',
    ...Object.fromEntries(
      aggregatesOf(measures).map(({ name, func, field }) => [`aggregate.${name}`, `${func}(${field.path})`]),
    ),
  };
}

/** `quote` writes a name. */
export function asSql({ key, time, measures }: JobChoice, quote: (name: string) => string = quoteName): string {
  const sqlPath = ({ names }: Field): string => names.map(quote).join('.');
  const aggregates = [
    { name: 'count', call: 'count(*)' },
    ...aggregatesOf(measures).map(({ name, func, field }) => {
      // Empty text is a value in SQL, and is no number.
      const operand = field.hasEmptyText ? `NULLIF(${sqlPath(field)}, '')` : sqlPath(field);
      return { name, call: `${func}(${operand})` };
    }),
  ];
  const window = time ? ['window_start', 'window_end'] : [];
  const keys = key ? [sqlPath(key)] : [];
  const isNameTaken = [...window, ...aggregates.map(({ name }) => name)].includes(key?.names.at(-1) ?? '');
  const grouped = [...keys.map((path) => (isNameTaken ? `${path} AS group_key` : path)), ...window];
  const columns = [
    ...(grouped.length > 0 ? [grouped.join(', ')] : []),
    ...aggregates.map(({ name, call }) => `${call} AS ${quote(name)}`),
  ];
  // The start of a path such as records.count would be taken for the table.
  const table = [key, time, ...measures].some((field) => field?.names[0] === 'records') ? '`all records`' : 'records';
  const from = time
    ? `TABLE(TUMBLE(TABLE ${table}, DESCRIPTOR(${sqlPath(time)}), INTERVAL ${sizeFor(time).interval}))`
    : table;
  const groupBy = grouped.length > 0 ? `GROUP BY ${[...keys, ...window].join(', ')}\n` : '';
  return `SELECT ${columns.join(',\n  ')}\nFROM ${from}\n${groupBy}`;
}

function gather(value: Json, names: readonly string[], into: Map<string, Field>): void {
  if (isObject(value)) {
    if (names.length < MOST_DEPTH)
      for (const [name, item] of Object.entries(value)) if (name) gather(item, [...names, name], into);
  } else if (value !== null && !Array.isArray(value)) note(String(value), names, into);
}

function note(value: string, names: readonly string[], into: Map<string, Field>): void {
  const path = names.map((name) => (/^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name))).join('.');
  const field = into.get(path) ?? { names, path, values: [], hasEmptyText: false };
  into.set(path, field);
  if (value === '') field.hasEmptyText = true;
  else field.values.push(value);
}

function sizeFor({ values }: Field): typeof LONGEST {
  const timesMs = values.flatMap((value) => parseTime(value)?.ms ?? []).sort((a, b) => a - b);
  const spanMs = (timesMs.at(-1) ?? 0) - (timesMs[0] ?? 0);
  const fits = ({ size }: typeof LONGEST): boolean =>
    spanMs <= MOST_WINDOWS * toMs(parseDuration(size) ?? { count: 0, unit: 'ms' });
  return SIZES.find(fits) ?? LONGEST;
}
