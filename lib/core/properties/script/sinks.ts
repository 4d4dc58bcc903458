/** A table that is written becomes an `Output.<table>` group. */

import { FOREIGN_CONNECTOR } from '../groups.js';
import { connectorOf, copyConnection, copyStream, type TableOptions } from './options.js';

/** What a job gives: each window once it is over, a total that keeps changing, one that is ranked across keys, or rows. */
export type Yield = 'windows' | 'totals' | 'ranked totals' | 'rows';

const TARGETS: Readonly<Record<string, Readonly<Record<string, readonly string[]>>>> = {
  dynamodb: { 'table.name': ['table-name'], 'sink.ignore.nulls': ['sink.ignore-nulls'] },
  firehose: { 'delivery.stream.name': ['delivery-stream'] },
  sqs: { 'queue.url': ['queue-url'] },
  sns: { 'topic.arn': ['topic-arn', 'topic.arn'] },
  eventbridge: { 'bus.name': ['event-bus', 'bus.name'] },
};

/** False if the table is no output. `jobs` are those that insert into it. */
export function translateSink(options: TableOptions, jobs: ReadonlyMap<string, Yield>): boolean {
  const connector = connectorOf(options).replace('kinesis-legacy', 'kinesis');
  if (connector === 'print' || connector === 'blackhole') return false;
  const isForeign = connector !== 'kinesis' && !Object.hasOwn(TARGETS, connector);
  options.set(isForeign ? FOREIGN_CONNECTOR : 'connector', connector, 'connector');
  if (!isForeign) target(options, connector);

  const { primaryKey, partitionedBy } = options.table;
  const keyColumns = partitionedBy.length > 0 ? partitionedBy : primaryKey;
  const usesKey =
    isForeign ||
    ['dynamodb', 'kinesis'].includes(connector) ||
    [...options.pairs.values()].some(({ value }) => value.endsWith('.fifo'));
  if (usesKey && keyColumns.length > 0) options.set('key.columns', keyColumns.join(', '));
  options.set('sink.jobs', [...jobs.keys()].join(', '));
  emission(options, new Set(jobs.values()), connector === 'dynamodb' || primaryKey.length > 0);
  return true;
}

function target(options: TableOptions, connector: string): void {
  if (connector === 'kinesis') copyStream(options);
  else {
    options.copy(TARGETS[connector] ?? {});
    copyConnection(options);
  }
  if (connector === 'dynamodb' && options.pairs.has('table.name')) options.set('table.create', 'false');
  options.refuse('format', "an output is written as JSON; give 'json'", 'json');
  options.get('json.timestamp-format.standard');
  options.refuse('json.encode.ignore-null-fields', 'every column is written, null or not; remove this option', 'false');
}

/** Flink sends a window once, and a change only to a sink that can replace a row. */
function emission(options: TableOptions, yields: ReadonlySet<Yield>, replacesRows: boolean): void {
  const waits =
    yields.has('ranked totals') ||
    (yields.has('windows') && !replacesRows) ||
    (yields.size === 1 && yields.has('windows'));
  if (waits && yields.has('rows'))
    throw options.error(
      undefined,
      `rows go to ${options.table.name} at once, and its other results on a schedule; declare a second table with the same options for the rows`,
    );
  options.set('sink.emit', waits ? 'final' : 'updates');
  if (!replacesRows && yields.size === 1 && yields.has('windows')) options.set('sink.once', 'true');
}
