import type { StoredJob } from '../../core/jobs/job.js';
import { HORIZON_MS } from '../../core/jobs/retention.js';
import { isCovered } from '../../core/records/shard.js';
import { overlaps, type Range } from '../../core/support/ranges.js';
import { DAY_MS } from '../../core/time/duration.js';
import { paneEndOf } from '../../core/windows/windowing.js';
import { UNKNOWN_START } from '../../first-release/items.js';
import type { BackfillHistory } from '../backfill/history.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { firstPositionOf } from '../store/progress.js';
import type { CheckedPane } from './checked-pane.js';
import type { ShardRead } from './recompute.js';
import type { CountedShard } from './shards.js';

/**
 * Rows that the job has counted and that cannot be read again. They can only add to a pane, so they can explain a
 * difference only where the table has more rows than were recomputed.
 */
export interface Gap {
  /** Completes the sentence "These windows were not checked, because …". */
  readonly reason: string;
  mayReach(pane: CheckedPane): boolean;
}

export const REASONS = {
  trimmed: "they may hold rows from before the stream's oldest record",
  unknownStart: UNKNOWN_START as string,
  cutShort: 'the stream lacks the latest records that the table has had from it',
  kafka: 'they hold rows from Kafka, which verify cannot read',
  unnamed: 'they hold rows from a stream that is no longer an input of the job',
  swept: 'the job has stopped, and the marks that said how far it had read may have been dropped',
  files: 'a backfill from files has added to them',
  retried: 'rejects that were tried again may have added to them',
  overtaken: 'a flush wrote them each time that they were read',
} as const;

/** Kinesis keeps every record at least this long, though an emulator may not. */
const LEAST_RETENTION_MS = DAY_MS;

export function gapsOfShard(job: StoredJob, read: ShardRead): Gap[] {
  const { counted, oldest, reachedEnd, leadMs } = read;
  const { source, entry, shard } = counted;
  /** For the records that arrived up to a time. Panes that release 0.2 wrote do not say if their rows came early. */
  const upTo = (reason: string, arrivalMs: number): Gap => ({
    reason,
    mayReach: (pane) =>
      mayHaveFed(job, counted, pane) &&
      (!job.windowing.hasTime || Math.min(pane.startMs - leadMs, pane.earlyArrivalMs) <= arrivalMs),
  });
  if (source.kind === 'kafka' || source.kind === 'unnamed') return [upTo(REASONS[source.kind], Infinity)];

  const gaps: Gap[] = [];
  if (isTrimmed(job, read)) {
    gaps.push(upTo(REASONS.trimmed, trimmedUntilMs(read)), {
      reason: REASONS.trimmed,
      // Whatever its time, the last record that the pane has from this shard is gone.
      mayReach: ({ marks }) => marks.has(shard.id) && !(oldest && isCovered(oldest.position, marks.get(shard.id))),
    });
  }
  if (oldest && !reachedEnd) gaps.push(upTo(REASONS.cutShort, Infinity));
  if (firstPositionOf(entry) === undefined) gaps.push(upTo(REASONS.unknownStart, read.firstArrivalMs ?? Infinity));
  if (!entry.definition && mayBeSwept(counted))
    gaps.push({ reason: REASONS.swept, mayReach: ({ marks }) => job.flushMs === undefined && !marks.has(shard.id) });
  return gaps;
}

export function gapsOfBackfills({ windowing }: StoredJob, { files, fileTimes, retried }: BackfillHistory): Gap[] {
  const isBackfilled = ({ marks }: CheckedPane): boolean => marks.has(BACKFILL_LANE.id);
  const timesOf = ({ startMs }: CheckedPane): Range =>
    windowing.hasTime ? [startMs, paneEndOf(windowing, startMs) - 1] : [-Infinity, Infinity];
  const hasFileTimes = (pane: CheckedPane): boolean => fileTimes.some((times) => overlaps(times, timesOf(pane)));
  return [
    { reason: REASONS.files, mayReach: (pane) => files > 0 && isBackfilled(pane) && hasFileTimes(pane) },
    { reason: REASONS.retried, mayReach: (pane) => retried.length > 0 && isBackfilled(pane) },
  ];
}

/** Whether the shard may have lost a record that the job counted. */
export function isTrimmed(job: StoredJob, { counted, oldest }: ShardRead): boolean {
  const { from, backfill, entry, liveFrom, source } = counted;
  if (source.kind === 'kafka' || source.kind === 'unnamed') return false;
  if (!oldest) return true;
  // Where a backfill found nothing, `from` is no record's position. A new job cannot have lost one yet.
  const isNew = entry.began === liveFrom && Date.now() - job.changedMs < LEAST_RETENTION_MS;
  return !isCovered(oldest.position, from) && !(backfill && !backfill.from && isNew);
}

/** No counted record that the shard has lost arrived after this. */
function trimmedUntilMs({ counted: { source, progress }, oldest }: ShardRead): number {
  const isKinesis = source.kind === 'readable' && !source.stream.local;
  const keptFromMs = isKinesis && oldest ? Date.now() - LEAST_RETENTION_MS : Infinity;
  return Math.min(oldest?.arrivalMs ?? Infinity, progress.arrivalMs ?? Infinity, keptFromMs);
}

/** Only a direct write leaves its shard's mark. */
function mayHaveFed(job: StoredJob, counted: CountedShard, { marks }: CheckedPane): boolean {
  if (job.flushMs !== undefined || mayBeSwept(counted) || marks.has(counted.shard.id)) return true;
  return counted.backfill?.from !== undefined && marks.has(BACKFILL_LANE.id);
}

function mayBeSwept({ progress }: CountedShard): boolean {
  return progress.floor !== undefined || Date.now() - progress.updatedMs > HORIZON_MS;
}
