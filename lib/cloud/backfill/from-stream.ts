import pMap from 'p-map';
import { definitionIdOf } from '../../core/catalog/definition.js';
import { deltasIn, rejectsIn } from '../../core/ingest/collector.js';
import type { Chunk } from '../../core/ingest/ingest.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { inputsOf } from '../../core/properties/application.js';
import type { KinesisInput } from '../../core/properties/input.js';
import {
  comparePositions,
  countCovered,
  isCovered,
  positionAfter,
  type StreamRecord,
  shardOf,
} from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { UNLIMITED } from '../aws/budget.js';
import { arnOf, listShards, openStream } from '../aws/kinesis.js';
import { readShard } from '../aws/read-shard.js';
import { withRetries } from '../aws/retry.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { readHead } from '../journal/heads.js';
import { progressOf, progressOfInput } from '../store/progress.js';
import { storedRejectOf } from '../store/rejects.js';
import { beginningIn, fixBeginning, type ListedShard } from './beginning.js';
import { ingestOf, ingestSource } from './ingest-source.js';
import type { BackfillRun, Offer, ReadingOutcome } from './sink.js';
import { SHARD_SOURCE, type ShardMark, shardMarkOf } from './sources.js';

/** Each shard has a head of its own, so parent shards need not be read before their children. */
const SHARDS_AT_ONCE = 32;
const SAMPLE_PAGES = 4;
/** How many records of a shard were read, and about how many there were to read. */
interface ShardCount {
  readonly read: number;
  readonly total: number;
}

/** Gives the job what its Kinesis streams still hold from before it began. */
export async function readStreams(reading: BackfillRun): Promise<ReadingOutcome> {
  const { job, application } = reading;
  const inputs = inputsOf(application, job);
  const streams = inputs.filter((input) => input.kind === 'kinesis');
  const notes = inputs
    .filter(({ kind }) => kind === 'kafka')
    .map(({ id }) => `${id} is a Kafka topic, which backfill cannot read. Export it, and pass the files to --input.`);
  if (streams.length === 0) throw new UserError(notes.join('\n'));

  const shards = (
    await Promise.all(streams.map((input) => withRetries(UNLIMITED, () => shardsOf(input, reading))))
  ).flat();
  let finished = 0;
  const readOne = async (shard: ListedShard): Promise<ShardCount> => {
    const count = await readPast(shard, reading);
    reading.advance(0, ++finished / shards.length);
    return count;
  };
  const counts = await pMap(shards, readOne, { concurrency: SHARDS_AT_ONCE });
  const sumOf = (name: keyof ShardCount): number => counts.reduce((sum, count) => sum + count[name], 0);
  return { share: sumOf('read') / sumOf('total') || 1, notes };
}

async function shardsOf(input: KinesisInput, { table, job, application }: BackfillRun): Promise<ListedShard[]> {
  const stream = openStream(input);
  const arn = await arnOf(stream);
  const progresses = await progressOfInput({ table, application }, input, arn);
  // Throws if any shard lacks the job's first position, so that the run is refused before anything is written.
  for (const progress of progresses) beginningIn(progress, job);
  const arnInEvents = progresses[0]?.stream ?? arn;
  const listing = await listShards(stream);
  return listing.map((listed) => ({
    input: input.id,
    stream,
    listed,
    shard: shardOf(arnInEvents, listed.ShardId ?? ''),
  }));
}

async function readPast(listed: ListedShard, reading: BackfillRun): Promise<ShardCount> {
  const { table, job, code, sink, room, isSample } = reading;
  const source = SHARD_SOURCE + listed.shard.id;
  const mark = shardMarkOf(await withRetries(UNLIMITED, () => readHead({ table, job, lane: BACKFILL_LANE }, source)));
  if (mark.isComplete) return { read: 0, total: 0 };

  const count = { read: 0, total: 0 };
  async function* records(): AsyncGenerator<StreamRecord> {
    let [pages, first]: [number, StreamRecord?] = [0];
    for await (const page of pagesBeforeJob(listed, mark.through, reading)) {
      yield* page;
      first ??= page[0];
      reading.advance(page.length);
      count.read += page.length;
      const isEnough = isSample && ++pages === SAMPLE_PAGES;
      count.total = count.read / (isEnough ? shareOfPast(first, page.at(-1), reading) : 1);
      if (isEnough) return;
    }
  }
  await ingestSource(records(), ingestOf(job, listed.input, code), room, async (chunk, isLast) => {
    await sink.add(source, offerOf(chunk, isLast, reading));
    return true;
  });
  return count;
}

async function* pagesBeforeJob(
  listed: ListedShard,
  after: string | undefined,
  reading: BackfillRun,
): AsyncGenerator<StreamRecord[]> {
  const { stream, shard } = listed;
  const end = await (reading.isSample ? likelyBeginning : fixBeginning)(listed, reading);
  const from = after === undefined ? undefined : { after };
  for await (const page of readShard(stream, shard, { from, pace: reading.pace })) {
    const past = page.filter(({ position }) => end === undefined || comparePositions(position, end) < 0);
    if (past.length > 0) yield past;
    if (past.length < page.length) return;
  }
}

/** What `fixBeginning` would give. Undefined stands for the shard's end. */
async function likelyBeginning(
  { shard, listed }: ListedShard,
  { table, job }: BackfillRun,
): Promise<string | undefined> {
  const progress = await progressOf(table, shard);
  const reached = listed.SequenceNumberRange?.EndingSequenceNumber ?? progress.claimed ?? progress.applied;
  return beginningIn(progress, job) ?? (reached && positionAfter(reached));
}

/** What share of the shard's past a sample is, if traffic was steady until the job was added. */
function shareOfPast(first: StreamRecord | undefined, last: StreamRecord | undefined, { job }: BackfillRun): number {
  if (!first || !last) return 1;
  const untilMs = job.changedMs > last.arrivalMs ? job.changedMs : Date.now();
  return Math.min(1, Math.max(SECOND_MS, last.arrivalMs - first.arrivalMs) / Math.max(1, untilMs - first.arrivalMs));
}

/** The head must already cover every record before the chunk. */
function offerOf({ records, work }: Chunk<StoredJob>, isComplete: boolean, { job }: BackfillRun): Offer {
  return (head) => {
    const seen = shardMarkOf(head);
    const isFresh = ({ record }: { record: StreamRecord }): boolean => !isCovered(record.position, seen.through);
    const fresh = records.slice(countCovered(records, seen.through));
    if (seen.isComplete || (fresh.length === 0 && !isComplete)) return undefined;
    const oldest = fresh[0];
    const mark: ShardMark = {
      from: seen.from ?? (oldest && { position: oldest.position, arrivalMs: oldest.arrivalMs }),
      through: fresh.at(-1)?.position ?? seen.through,
      definitions: oldest ? [...new Set(seen.definitions).add(definitionIdOf(job.pairs))] : seen.definitions,
      isComplete,
    };
    const rejects = rejectsIn(work)
      .filter(isFresh)
      .map((each) => storedRejectOf(job, each));
    return { mark: JSON.stringify(mark), deltas: deltasIn(work).flatMap((delta) => delta.only(isFresh)), rejects };
  };
}
