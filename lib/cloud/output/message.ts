import type { StoredJob } from '../../core/jobs/job.js';
import { type Application, jobsFeeding } from '../../core/properties/application.js';
import type { Output } from '../../core/properties/output.js';
import { sharedColumnOf, VERSION_PREFIX, WITHDRAWN_COLUMN } from '../../core/properties/output-columns.js';
import { type FlatRow, flatRowOf, plainTextOf } from '../../core/results/flat-row.js';
import { type ItemKey, itemKeyOf } from '../../core/results/item-key.js';
import { objectToJson, resultToJson, spanOfResult } from '../../core/results/result.js';
import { digest } from '../../core/support/hash.js';
import { paneStartOf } from '../../core/windows/windowing.js';
import type { Refusal } from '../aws/send-batches.js';
import type { ItemChange, Message } from '../connectors/connector.js';
import { partitionOf } from '../store/address.js';
import type { Notice } from './notice.js';

/** Flink joins the columns of a partition key with the same. */
const KEY_DELIMITER = '|';

/** A notice in an output's format. A job that has stopped, or whose edit was refused, may no longer fit a table's key. */
export function messageFor(output: Output, notice: Notice, application: Application): Message | Refusal {
  const { job, result } = notice;
  const { key, start, end, version } = result;
  const needsRow = output.format === 'row' || output.keyColumns.length > 0;
  const row: FlatRow = notice.row ?? (needsRow ? flatRowOf(job, result) : new Map());
  const item = output.connector === 'dynamodb' ? itemChangeOf(output, notice, row, application) : undefined;
  if (typeof item === 'string') return { kind: 'bad-key', reason: item };

  const id = shortHash([output.id, job.name, incarnationOf(job), key, start, end, version], 16);
  const line = output.format === 'row' ? rowToJson(row, !result.values) : resultToJson(result);
  const data = output.format === 'result' && output.isOnce ? `{"id":"${id}",${line.slice(1)}` : line;
  const partitionKey =
    output.keyColumns.length > 0 ? keyTextsOf(output, row).join(KEY_DELIMITER) : partitionOf(job.name, key);
  return { job: job.name, id, version, data: Buffer.from(data), partitionKey, item };
}

function rowToJson(row: FlatRow, isWithdrawn: boolean): string {
  return objectToJson(isWithdrawn ? [...row, [WITHDRAWN_COLUMN, 'true']] : row);
}

/** The same for rows that go to the same item of a table. */
export function itemIdOf(output: Output, row: FlatRow): string {
  return JSON.stringify(keyTextsOf(output, row));
}

function keyTextsOf({ keyColumns }: Output, row: FlatRow): string[] {
  return keyColumns.map((name) => plainTextOf(row.get(name) ?? 'null'));
}

const itemKeys = new WeakMap<StoredJob, Map<string, ItemKey | string>>();

function itemChangeOf(
  output: Output,
  { job, result }: Notice,
  row: FlatRow,
  application: Application,
): ItemChange | string {
  const { keyColumns } = output;
  const known = itemKeys.get(job) ?? new Map<string, ItemKey | string>();
  const itemKey = known.get(keyColumns.join()) ?? itemKeyOf(job, keyColumns);
  itemKeys.set(job, known.set(keyColumns.join(), itemKey));
  if (typeof itemKey === 'string') return itemKey;
  // A session's start can move within its pane, and leave it in the same item.
  const start = job.windowing.hasTime ? paneStartOf(job.windowing, spanOfResult(result).startMs) : null;
  const isStopped = !application.jobs.some(({ name }) => name === job.name);
  const successors = isStopped
    ? jobsFeeding(application, output).filter((other) => sharedColumnOf(job, other, keyColumns))
    : [];
  return {
    row,
    isWithdrawn: !result.values,
    ignoresNulls: output.connector === 'dynamodb' && output.ignoresNulls,
    stampAttribute: VERSION_PREFIX + job.name,
    yieldsTo: successors.map(({ name }) => VERSION_PREFIX + name),
    incarnation: incarnationOf(job),
    owner: shortHash([itemKey.keyParts.map((part) => result.key[part]), start], 6),
  };
}

/** Versions start again in a new results table, which must take over from an old one's. */
function incarnationOf({ createdMs, generation }: StoredJob): string {
  return `${String(createdMs).padStart(14, '0')}-${String(generation).padStart(6, '0')}`;
}

function shortHash(parts: readonly unknown[], bytes: number): string {
  return digest(JSON.stringify(parts)).toString('hex', 0, bytes);
}
