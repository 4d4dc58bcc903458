import type { Input } from '../../core/properties/input.js';
import { inputMatchingStream } from '../../core/records/match-input.js';
import { isCovered, isKafka, latest, type Shard, shardOf } from '../../core/records/shard.js';
import { arnOf, listShards, openStream, type Stream } from '../aws/kinesis.js';
import type { BackfillHistory } from '../backfill/history.js';
import type { ShardMark } from '../backfill/sources.js';
import { firstPositionOf, type JobProgress, listProgress, type Progress } from '../store/progress.js';
import type { VerifiedScope } from './checked-pane.js';

export const SHARDS_AT_ONCE = 32;

/** A shard from which the job may have counted records. */
export interface CountedShard {
  readonly shard: Shard;
  readonly progress: Progress;
  readonly entry: JobProgress;
  readonly backfill: ShardMark | undefined;
  /** The first position that the handler read for the job, as far as that is known. */
  readonly liveFrom: string;
  /** The lowest and the highest position that the table may hold. */
  readonly from: string;
  readonly through: string;
  readonly source: ShardSource;
}

export type ShardSource =
  | { readonly kind: 'readable'; readonly input: string; readonly stream: Stream }
  | { readonly kind: 'expired' | 'kafka' | 'unnamed' };

/**
 * Closed shards are included, so splits and merges need no special case. Call it after the panes are read, so that
 * `through` covers every record that they hold. `inputs` are those that the job reads.
 */
export async function countedShards(
  { table, job }: VerifiedScope,
  inputs: readonly Input[],
  history: BackfillHistory,
): Promise<CountedShard[]> {
  const progresses = await listProgress(table);
  const sourceOf = await sourceFinder(inputs);
  return progresses.flatMap((progress) => {
    const entry = progress.jobs[job.generation];
    if (!entry) return [];
    const shard = shardOf(progress.stream, progress.shard);
    const backfill = history.shards.get(shard.id);
    const liveFrom = firstPositionOf(entry) ?? entry.began;
    const from = backfill?.from?.position ?? liveFrom;
    const through = latest(latest(progress.claimed, progress.applied), backfill?.through);
    if (through === undefined || !isCovered(from, through)) return [];
    return [{ shard, progress, entry, backfill, liveFrom, from, through, source: sourceOf(shard) }];
  });
}

async function sourceFinder(inputs: readonly Input[]): Promise<(shard: Shard) => ShardSource> {
  const opened = await Promise.all(
    inputs
      .filter((input) => input.kind === 'kinesis')
      .map(async (input) => {
        const stream = openStream(input);
        const names = new Set((await listShards(stream)).map(({ ShardId }) => ShardId));
        return { input, stream, names, arn: await arnOf(stream) };
      }),
  );
  return (shard) => {
    if (isKafka(shard.stream)) return { kind: 'kafka' };
    const named = inputMatchingStream(shard.stream, inputs);
    const found = opened.find(({ arn }) => arn === shard.stream) ?? opened.find(({ input }) => input === named);
    if (!found) return { kind: 'unnamed' };
    return found.names.has(shard.name)
      ? { kind: 'readable', input: found.input.id, stream: found.stream }
      : { kind: 'expired' };
  };
}
