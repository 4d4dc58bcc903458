import pMap from 'p-map';
import type { KinesisInput } from '../../core/properties/input.js';
import { latest, shardOf } from '../../core/records/shard.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import { arnOf, listShards, openStream } from '../aws/kinesis.js';
import { readShard } from '../aws/read-shard.js';
import type { BackfillHistory } from '../backfill/history.js';
import { progressOfInput, type TableAndInputs } from '../store/progress.js';
import { readStart } from '../store/start.js';
import { SHARDS_AT_ONCE } from './shards.js';

/** Longer than any batching window, and than any one invocation. */
const LONG_WAIT_MS = 15 * MINUTE_MS;

/**
 * Records that the handler has not applied are left out on both sides, so a stuck shard makes no window differ. This
 * gives a note if any shard's next record has been waiting for a long time.
 */
export async function waitingNotes(
  verified: TableAndInputs,
  input: KinesisInput,
  history: BackfillHistory,
): Promise<string[]> {
  const dueMs = Date.now() - LONG_WAIT_MS;
  const stream = openStream(input);
  const arn = await arnOf(stream);
  const startMs =
    (await readStart(verified.table, arn)) ?? (input.start.type === 'AT_TIMESTAMP' ? input.start.timestampMs : 0);
  if (startMs > dueMs) return [];

  const progresses = new Map(
    (await progressOfInput(verified, input, arn)).map((progress) => [progress.shard, progress]),
  );
  const nextRecordOf = async ({ ShardId: name = '' }): Promise<{ name: string; arrivalMs: number }> => {
    const progress = progresses.get(name);
    const shard = shardOf(progress?.stream ?? arn, name);
    const after = latest(progress?.applied, history.shards.get(shard.id)?.through);
    for await (const [next] of readShard(stream, shard, { from: after ? { after } : { fromMs: startMs } }))
      if (next) return { name, arrivalMs: next.arrivalMs };
    return { name, arrivalMs: Infinity };
  };
  const nextRecords = await pMap(await listShards(stream), nextRecordOf, { concurrency: SHARDS_AT_ONCE });
  const waiting = nextRecords.filter(({ arrivalMs }) => arrivalMs < dueMs).sort((a, b) => a.arrivalMs - b.arrivalMs);
  const [oldest] = waiting;
  if (!oldest) return [];
  return [
    `Left out on both sides: records that the handler has not applied. It is behind on ${waiting.length} of the shards of ${input.id}, and on ${oldest.name} since ${new Date(oldest.arrivalMs).toJSON()}. See windrow status.`,
  ];
}
