import { type DataType, isNumeric as isNumericType } from '../expressions/sql/data-type.js';
import type { Job } from '../jobs/job.js';
import { type FlatColumn, flatColumnsOf, labelRowOf, plainTextOf } from '../results/flat-row.js';
import { type ItemKey, itemKeyOf } from '../results/item-key.js';
import { isNumeric } from '../values/decimal.js';
import type { GroupReader } from './group-reader.js';
import { isFifo, type Target } from './target.js';

/** Marks a withdrawn result, in the row format. */
export const WITHDRAWN_COLUMN = '_withdrawn';
/** With a job's name after it, the attribute that holds the version of that job's columns in an item. */
export const VERSION_PREFIX = '_v.';

/** An update has room for 300 operators. */
const MAX_ITEM_COLUMNS = 250;
const KEY = 'key.columns';

export interface KeyAttribute {
  readonly name: string;
  readonly type: 'S' | 'N';
}

type Layout = Target & {
  readonly format: 'row' | 'result';
  readonly isOnce: boolean;
};

/** Checks that an output can hold the columns of the `jobs` that feed it. */
export function checkColumns(group: GroupReader, output: Layout, allJobs: readonly Job[]): void {
  // What stands in for a query with a mistake has none of its columns.
  const jobs = allJobs.filter(({ pairs, traits }) => traits.selectsColumns || !pairs.sql?.trim());
  const { connector, format, keyColumns } = output;
  for (const job of jobs) {
    const names = flatColumnsOf(job).map(({ name }) => name);
    if (format === 'row') checkNames(group, job, names);
    for (const name of keyColumns.filter((column) => !names.includes(column)))
      group.fault(KEY, `${job.name} has no column ${name}; its columns are ${names.join(', ')}`);
  }
  const withKeys = jobs.filter((job) => keyColumns.every((key) => flatColumnsOf(job).some(({ name }) => name === key)));
  if (connector === 'dynamodb') checkItems(group, output, withKeys);
  else if (keyColumns.length > 0 && connector !== 'kinesis' && !isFifo(output))
    group.warn(KEY, 'only a table, a Kinesis stream, or a FIFO queue or topic has a use for it');
}

function checkNames(group: GroupReader, job: Job, names: readonly string[]): void {
  for (const [index, name] of names.entries()) {
    if (names.indexOf(name) < index)
      group.fault(undefined, `a row of ${job.name} would have two columns named ${name}; rename the aggregate`);
    if (name === WITHDRAWN_COLUMN || name.startsWith(VERSION_PREFIX))
      group.fault(undefined, `an output uses the name ${name} itself; rename that column of ${job.name}`);
  }
}

function checkItems(group: GroupReader, { format, isOnce, keyColumns }: Layout, jobs: readonly Job[]): void {
  if (format !== 'row') group.fault('sink.format', 'a table holds rows; remove this key');
  if (![1, 2].includes(keyColumns.length) || keyColumns[0] === keyColumns[1]) {
    group.fault(KEY, keyAdvice(jobs));
    return;
  }
  for (const job of jobs) {
    if (flatColumnsOf(job).length > MAX_ITEM_COLUMNS)
      group.fault(undefined, `${job.name} has over ${MAX_ITEM_COLUMNS} columns, which is too many for one update`);
    const itemKey = itemKeyOf(job, keyColumns);
    if (typeof itemKey === 'string') group.fault(KEY, itemKey);
    if (isOnce && typeof itemKey !== 'string' && itemKey.keyParts.length < job.results.key.length)
      group.fault('sink.once', `the item of a rank of ${job.name} passes from key to key, which is a correction`);
  }
}

function keyAdvice([job]: readonly Job[]): string {
  const labels = (job ? flatColumnsOf(job) : []).flatMap(({ name, label }) => (label ? name : []));
  const choice =
    labels.length > 0 ? `, out of ${labels.join(', ')}` : `; a query can select a constant, as in 'all' AS id`;
  return `give the column for the table's partition key, and then any for its sort key${choice}`;
}

/**
 * For the `jobs` of all the outputs to one table. Two can fill one item, with columns of their own. Or each can begin a key
 * with a constant of its own.
 */
export function checkSharing(group: GroupReader, keyColumns: readonly string[], jobs: readonly Job[]): void {
  for (const [index, a] of jobs.entries()) {
    for (const b of jobs.slice(index + 1)) {
      const shared = sharedColumnOf(a, b, keyColumns);
      // Rows replace one another anyway.
      if (a.rowColumns && b.rowColumns) continue;
      if (shared === undefined || areApart(itemKeyOf(a, keyColumns), itemKeyOf(b, keyColumns))) continue;
      group.fault(
        KEY,
        `${a.name} and ${b.name} would overwrite each other's ${shared}; rename one of those columns, give each job a constant of its own in a key, or list only one in sink.jobs`,
      );
    }
  }
}

/** A column that both jobs write, and that they could disagree on or one of them remove. */
export function sharedColumnOf(a: Job, b: Job, keyColumns: readonly string[]): string | undefined {
  const windowOf = ({ shape }: Job): string =>
    JSON.stringify(Object.entries(shape).filter(([key]) => key.startsWith('window.')));
  const agreeOnLabels =
    windowOf(a) === windowOf(b) &&
    [a, b].every(({ results, windowing }) => !results.canRetract && windowing.gapMs === undefined);
  const clash = (column: FlatColumn, other: FlatColumn): boolean =>
    column.name === other.name && !(agreeOnLabels && column.label && column.definition === other.definition);
  return flatColumnsOf(a).find(
    (column) => !keyColumns.includes(column.name) && flatColumnsOf(b).some((other) => clash(column, other)),
  )?.name;
}

/** A key that is at fault has been reported already. */
function areApart(a: ItemKey | string, b: ItemKey | string): boolean {
  if (typeof a === 'string' || typeof b === 'string') return true;
  return [0, 1].some((column) => {
    const [first, second] = [constantStartOf(a, column), constantStartOf(b, column)];
    return !first.startsWith(second) && !second.startsWith(first);
  });
}

/** The text that all of a key column's samples begin with. */
function constantStartOf({ samples }: ItemKey, column: number): string {
  const [first = '', ...others] = samples.map((values) => values[column] ?? '');
  let start = first;
  for (const other of others) while (!other.startsWith(start)) start = start.slice(0, -1);
  return start;
}

/**
 * The keys for a table that Windrow creates. One is a number if it is so for every job, as a row number is. With no
 * declared table, a grouped column is text, whatever it holds.
 */
export function keyAttributesOf(keyColumns: readonly string[], jobs: readonly Job[]): KeyAttribute[] {
  const itemKeys = jobs.map((job) => itemKeyOf(job, keyColumns));
  const samples = itemKeys.flatMap((itemKey) => (typeof itemKey === 'string' ? [] : itemKey.samples));
  return keyColumns.map((name, column) => {
    const declared = declaredTypeOf(name, jobs);
    const isSampledNumber = samples.length > 0 && samples.every((values) => isNumeric(values[column] ?? ''));
    return { name, type: (declared ? isNumericType(declared) : isSampledNumber) ? 'N' : 'S' };
  });
}

function declaredTypeOf(column: string, [job]: readonly Job[]): DataType | undefined {
  return job?.results.columns.find(({ name }) => name === column)?.type;
}

/** The key columns that are no number even where the job's key is made of numbers. */
export function textColumnsOf(keyColumns: readonly string[], jobs: readonly Job[]): string[] {
  const rows = jobs.map((job) =>
    labelRowOf(
      job,
      job.results.key.map(() => '1'),
      job.windowing.spanOf(1),
      1,
    ),
  );
  const isText = (json = 'null'): boolean => json !== 'null' && !isNumeric(plainTextOf(json));
  return keyColumns.filter((name) => rows.some((row) => isText(row.get(name))));
}
