import { setTimeout as sleep } from 'node:timers/promises';
import type { GetRecordsOutput, _Record as KinesisRecord } from '@aws-sdk/client-kinesis';
import { type Shard, StreamRecord } from '../../core/records/shard.js';
import { isNamed } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { getRecords, iteratorAt, type ShardPosition, type Stream } from './kinesis.js';
import { isTransient } from './retry.js';

/** How much of a shard's read limits one reader takes. */
export interface ReadPace {
  readonly callsPerSecond: number;
  readonly bytesPerSecond: number;
}

/** A shard serves 5 calls and 2 MB a second, and takes in 1 MB. What this leaves is enough for the live mapping. */
export const POLITE_PACE: ReadPace = { callsPerSecond: 2, bytesPerSecond: 1_000_000 };

/** One large reply shuts every reader out for seconds, so pages start small and grow by the size of the records. */
const FIRST_LIMIT = 25;
const LIMIT_GROWTH = 20;
const MOST_RECORDS = 10_000;
const MOST_FAILURES = 10;

export interface ShardReading {
  /** @default - the oldest record that is left */
  readonly from?: ShardPosition;
  /** @default POLITE_PACE */
  readonly pace?: ReadPace;
}

/**
 * Reads a shard beside the live mapping, in pages that are never empty. It ends at the end of a closed shard, or once
 * it has caught up with an open one. A busy shard may never be caught up with, so the caller has to stop by itself.
 */
export async function* readShard(
  stream: Stream,
  shard: Shard,
  { from = { fromMs: 0 }, pace = POLITE_PACE }: ShardReading = {},
): AsyncGenerator<StreamRecord[]> {
  const state: ReadState = { position: from, iterator: undefined, limit: FIRST_LIMIT };
  for (;;) {
    const { Records = [], NextShardIterator, MillisBehindLatest } = await readPage(stream, shard, state, pace);
    const bytes = Records.reduce((total, { Data }) => total + (Data?.length ?? 0), 0);
    const nextCallAt = performance.now() + SECOND_MS * Math.max(1 / pace.callsPerSecond, bytes / pace.bytesPerSecond);
    const after = Records.at(-1)?.SequenceNumber;
    if (after) {
      const fitting = Math.floor((Records.length * pace.bytesPerSecond) / pace.callsPerSecond / (bytes + 1));
      state.limit = Math.max(1, Math.min(fitting, state.limit * LIMIT_GROWTH, MOST_RECORDS));
      state.position = { after };
      yield Records.map((record) => streamRecordOf(shard, record));
    }
    // A read can be empty in the middle of a shard, where nothing arrived for a while.
    if (!NextShardIterator || (!after && !MillisBehindLatest)) return;
    state.iterator = NextShardIterator;
    await sleep(Math.max(0, nextCallAt - performance.now()));
  }
}

interface ReadState {
  position: ShardPosition;
  iterator: string | undefined;
  limit: number;
}

/** Outlasts throttling, and an iterator that expired while the caller was busy. */
async function readPage(
  stream: Stream,
  shard: Shard,
  state: ReadState,
  pace: ReadPace,
): Promise<Partial<GetRecordsOutput>> {
  for (let failures = 1; ; failures++) {
    try {
      state.iterator ??= await iteratorAt(stream, shard.name, state.position);
      return state.iterator ? await getRecords(stream, state.iterator, state.limit) : {};
    } catch (error) {
      const isExpired = isNamed(error, 'ExpiredIteratorException');
      if (!(isExpired || isTransient(error)) || failures >= MOST_FAILURES) throw error;
      if (isExpired) state.iterator = undefined;
      await sleep((2 * failures * SECOND_MS) / pace.callsPerSecond);
    }
  }
}

/** As the handler would get it from Lambda. */
function streamRecordOf(shard: Shard, record: KinesisRecord): StreamRecord {
  const identifier = record.SequenceNumber ?? '';
  const position = BigInt(identifier).toString();
  const arrivalMs = Number(record.ApproximateArrivalTimestamp);
  const data = Buffer.from(record.Data ?? []);
  return new StreamRecord(shard, position, identifier, arrivalMs, record.PartitionKey ?? null, data);
}
