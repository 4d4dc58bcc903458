import { HORIZON_MS } from '../../core/jobs/retention.js';
import type { Application } from '../../core/properties/application.js';
import type { KinesisInput } from '../../core/properties/input.js';
import { inputMatchingStream } from '../../core/records/match-input.js';
import { isCovered, type Shard, streamIdOf } from '../../core/records/shard.js';
import { bucketOf } from '../../core/support/hash.js';
import { collect, range } from '../../core/support/iterate.js';
import { getDocument, putDocument, queryDocuments } from './documents.js';
import { BUCKETS } from './schema.js';
import { type Address, succeeds, type Table } from './table.js';

/** How one job reads one shard. */
export interface JobProgress {
  /** The first position that it reads under this definition. */
  readonly began: string;
  /** The definition's id. Missing while the job does not run. */
  readonly definition?: string;
  /** For `firstPositionOf`. The word `began` stands for that field's value, which keeps the item small. */
  readonly first?: string;
}

/** The first position of the shard that the job ever read. Release 0.1 did not keep it. */
export function firstPositionOf({ first, began }: JobProgress): string | undefined {
  return first === 'began' ? began : first;
}

/** How far the work got within one position, for a record that is too much for one invocation. */
export interface ResumePoint {
  readonly position: string;
  /** By generation: the job's work is done up to, and not including, this `order`. */
  readonly done: Readonly<Record<number, number>>;
  /** By generation, for jobs with `dedupe`. */
  readonly ids?: Readonly<Record<number, DecidedIds>>;
}

/** The first `rows` rows of a position have asked for their ids. */
export interface DecidedIds {
  readonly rows: number;
  /** A bit for each row, set if it owns its id. Deflated, in base64. */
  readonly owners: string;
}

/** The tries in a row that have got no further with a batch which a removed job had begun. */
export interface FruitlessTries {
  readonly count: number;
  readonly sinceMs: number;
}

/** One item for each shard. Marks keep counts exact; this fixes which definition a record meets, and feeds the watermark. */
export interface Progress {
  readonly stream: string;
  readonly shard: string;
  readonly version: number;
  readonly updatedMs: number;
  /** Every record up to here is wholly applied. */
  readonly applied?: string;
  /** Records up to here may be partly applied, under the definitions in `jobs`. Release 0.1 did not write it. */
  readonly claimed?: string;
  readonly resume?: ResumePoint;
  readonly fruitless?: FruitlessTries;
  /** The arrival time that the shard is applied up to. */
  readonly arrivalMs?: number;
  /** For Kafka, whether the last batch had no believable timestamp. */
  readonly isClockWrong?: boolean;
  /** For Kafka, the highest timestamp that was not ahead of the clock. */
  readonly highestMs?: number;
  /** For Kafka, a few ranges that hold every timestamp above that. As JSON, since they can pass 2^53. */
  readonly ahead?: string;
  /** The replay cutoff, as of the last write. */
  readonly floor?: string;
  /** By generation. */
  readonly jobs: Readonly<Record<number, JobProgress>>;
}

function addressOf(shardId: string): Address {
  return { pk: `_shard#${bucketOf(shardId, BUCKETS)}`, sk: shardId };
}

export type LastAdvance = Pick<Progress, 'updatedMs' | 'applied'>;

/** By shard id, for up to `READ_BATCH` shards. Those that the table has not met are left out. */
export async function readLastAdvances(table: Table, shardIds: readonly string[]): Promise<Map<string, LastAdvance>> {
  const advances = new Map<string, LastAdvance>();
  for (const { sk, _progress } of (await table.getAll(shardIds.map(addressOf))).values()) {
    const { updatedMs, applied } = _progress?.M ?? {};
    if (sk?.S && updatedMs?.N) advances.set(sk.S, { updatedMs: Number(updatedMs.N), applied: applied?.S });
  }
  return advances;
}

/** A shard that the table has not met has an empty progress. */
export async function progressOf(table: Table, { id, stream, name }: Shard): Promise<Progress> {
  const stored = await getDocument(table, addressOf(id));
  return stored?._progress ?? { stream, shard: name, version: 0, updatedMs: Date.now(), jobs: {} };
}

/** Every shard that the table has read, or only those whose id starts with `streamId`. */
export async function listProgress(table: Table, streamId?: string): Promise<Progress[]> {
  const buckets = range(BUCKETS).map((bucket) => collect(queryDocuments(table, `_shard#${bucket}`, streamId)));
  return (await Promise.all(buckets)).flat().map((document) => document._progress);
}

/**
 * The position up to which a replay is skipped without a look at any item. After seven idle days, that is all that the
 * shard has applied. The same holds for the records that release 0.1 applied, because it did not note which of them a
 * stopped job missed.
 */
export function replayCutoff(progress: Progress, nowMs: number): string | undefined {
  const isIdle = nowMs - progress.updatedMs > HORIZON_MS;
  const wasClaimed = isCovered(progress.applied ?? '', progress.claimed);
  return isIdle || !wasClaimed ? progress.applied : progress.floor;
}

/** Undefined if someone else has written the shard's progress since `seen` was read. */
export function writeProgress(
  table: Table,
  shard: Shard,
  seen: Progress,
  changes: Partial<Progress>,
): Promise<Progress | undefined> {
  const nowMs = Date.now();
  return amendProgress(table, shard, seen, { ...changes, updatedMs: nowMs, floor: replayCutoff(seen, nowMs) });
}

/**
 * For a change that does not move the shard, such as where a job will begin. Its idle time, which the replay horizon
 * goes by, runs on. Undefined if someone else has written the shard's progress since `seen` was read.
 */
export async function amendProgress(
  table: Table,
  shard: Shard,
  seen: Progress,
  changes: Partial<Progress>,
): Promise<Progress | undefined> {
  const next = { ...seen, ...changes, version: seen.version + 1 };
  // A write that the SDK repeats after a lost reply looks like a conflict. That is safe, as callers then read again.
  const isUnchanged =
    seen.version === 0
      ? { expression: 'attribute_not_exists(pk)' }
      : { expression: '#p.#v = :v', names: { '#p': '_progress', '#v': 'version' }, values: { ':v': seen.version } };
  const put = putDocument(table, { ...addressOf(shard.id), _progress: next }, isUnchanged);
  return (await succeeds(put)) ? next : undefined;
}

/** Raises the replay cutoff to `applied`. */
export async function cutOffReplays(table: Table, shard: Shard): Promise<Progress | undefined> {
  const seen = await progressOf(table, shard);
  return seen.floor === seen.applied ? seen : amendProgress(table, shard, seen, { floor: seen.applied });
}

export interface TableAndInputs {
  readonly table: Table;
  readonly application: Pick<Application, 'inputs'>;
}

/**
 * The progress of an input's shards, looked up by `arn`, which is what Kinesis calls its stream. If that finds nothing
 * and the input has only a name, they are matched by name, because a local poller makes up the ARN in its events.
 */
export async function progressOfInput(
  { table, application }: TableAndInputs,
  input: KinesisInput,
  arn: string,
): Promise<Progress[]> {
  const own = await listProgress(table, streamIdOf(arn));
  if (own.length > 0 || input.arn) return own;
  return (await listProgress(table)).filter(
    ({ stream }) => inputMatchingStream(stream, application.inputs)?.id === input.id,
  );
}
