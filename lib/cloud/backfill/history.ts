import type { StoredJob } from '../../core/jobs/job.js';
import { type Range, union } from '../../core/support/ranges.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { listHeads } from '../journal/heads.js';
import { placeOfReject, type RejectPlace } from '../store/rejects.js';
import type { Table } from '../store/table.js';
import { FILE_SOURCE, fileMarkOf, RETRY_SOURCE, SHARD_SOURCE, type ShardMark, shardMarkOf } from './sources.js';

/** What backfills have given a job. */
export interface BackfillHistory {
  /** Whether all of the following is in the results. If not, any part of it may be missing from any pane. */
  readonly isFlushed: boolean;
  /** Rises with everything that a backfill adds. If it is flushed and the same twice, nothing was added in between. */
  readonly revision: number;
  /** By `Shard.id`. A shard that is not here has had no backfill. */
  readonly shards: ReadonlyMap<string, ShardMark>;
  /** How many different files have been given, wholly or in part. */
  readonly files: number;
  /** The event times that they were given for. With no `--from` or `--to`, that is all time. */
  readonly fileTimes: readonly Range[];
  /** Rejected records that were tried again. Their rows that `readRejects` no longer lists are counted or filtered out. */
  readonly retried: readonly RejectPlace[];
}

export async function readBackfillHistory(table: Table, job: StoredJob): Promise<BackfillHistory> {
  const shards = new Map<string, ShardMark>();
  const retried: RejectPlace[] = [];
  let fileTimes: Range[] = [];
  let [isFlushed, revision, files] = [true, 0, 0];
  for await (const head of listHeads({ table, job, lane: BACKFILL_LANE })) {
    const { source } = head;
    isFlushed &&= head.flushed === head.number;
    revision += head.number;
    if (source.startsWith(SHARD_SOURCE)) shards.set(source.slice(SHARD_SOURCE.length), shardMarkOf(head));
    if (source.startsWith(RETRY_SOURCE)) retried.push(placeOfReject(source.slice(RETRY_SOURCE.length)));
    if (source.startsWith(FILE_SOURCE)) {
      files++;
      fileTimes = union([...fileTimes, ...(fileMarkOf(head)?.given.flatMap(({ times }) => times) ?? [])]);
    }
  }
  return { isFlushed, revision, shards, files, fileTimes, retried };
}
