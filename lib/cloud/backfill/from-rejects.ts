import pMap from 'p-map';
import { deltasIn } from '../../core/ingest/collector.js';
import type { Placement } from '../../core/ingest/place.js';
import { type RowDelta, rowsInOrder } from '../../core/ingest/row-delta.js';
import { inputForStream } from '../../core/records/match-input.js';
import { LIMITS } from '../../core/records/row.js';
import { comparePositions, isCovered, type Shard, type StreamRecord } from '../../core/records/shard.js';
import { digest } from '../../core/support/hash.js';
import { UNLIMITED } from '../aws/budget.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { readHead } from '../journal/heads.js';
import { cutOffReplays, firstPositionOf, listProgress, type Progress } from '../store/progress.js';
import { placeOfReject, type StoredReject } from '../store/rejects.js';
import { forFiles, needFinder } from './file-needs.js';
import { isWithin } from './from-files.js';
import { ingestOf } from './ingest-source.js';
import { readStoredRejects } from './listed-rejects.js';
import { matchRows } from './same-rows.js';
import type { BackfillRun, Contribution, ReadingOutcome } from './sink.js';
import { FILE_SHARD, FILE_SOURCE, fileMarkOf, type GivenRecords, RETRY_SOURCE, timesNotGiven } from './sources.js';

const RECORDS_AT_ONCE = 32;

/** Why rows stay on the list. */
const WHY_LEFT = {
  unfit: 'Rows that still do not fit',
  outside: 'Rows that are outside the --from and --to of the backfill that rejected them',
  unapplied: 'Rows not tried, as their batch has yet to finish',
  input: 'Rows not tried, as the job no longer reads their input',
  renumbered:
    'Rows not tried, as their record now splits into other rows, some of which may have been counted (send the missing ones as new records)',
};

const OUTSIDE_TIMES = {
  kind: 'bad-time',
  reason: 'the time is outside the --from and --to of the backfill that read its file',
} as const;

type Retry = Contribution | keyof typeof WHY_LEFT;

/** Tries the job's rejected rows again. Creating a reject's head both counts its rows and takes it off the list. */
export async function readRejectsAgain(reading: BackfillRun): Promise<ReadingOutcome> {
  const { table, job, sink, room } = reading;
  const retrier = new Retrier(reading, await withRetries(UNLIMITED, () => listProgress(table)));
  // A file's row can be stored by several runs, and is told of once.
  const left = new Map<keyof typeof WHY_LEFT, Map<string, number>>();
  const leave = (why: keyof typeof WHY_LEFT, rejects: readonly StoredReject[]): void => {
    const rowsByRecord = left.get(why) ?? new Map<string, number>();
    for (const { id, header } of rejects) {
      const rows = header.faults.map(({ row }) => row);
      const record = `${header.file ? id.split('#', 2) : id} ${digest(rows.join()).toString('hex', 0, 8)}`;
      left.set(why, rowsByRecord.set(record, rows.length));
    }
  };
  const add = async (reject: StoredReject, retry: Retry): Promise<void> => {
    reading.advance(1);
    if (typeof retry === 'string') return leave(retry, [reject]);
    leave('unfit', retry.rejects);
    if (!reading.isSample && !reject.header.file) await retrier.raiseReplayCutoff(recordOf(reject).shard);
    await sink.add(RETRY_SOURCE + reject.id, (head) => (head.number === 0 ? retry : undefined));
  };
  const retryOne = async (reject: StoredReject): Promise<void> => {
    const given = await retrier.givenOfFile(reject);
    await room.enter(() => {
      const { retry, characters = 0 } = retrier.retry(reject, given);
      return room.hold(characters, add(reject, retry));
    });
  };
  await pMap(readStoredRejects(table, `${job.name}#${job.generation}`), retryOne, { concurrency: RECORDS_AT_ONCE });
  const notes = [...left].map(([why, rowsByRecord]) => {
    const rows = [...rowsByRecord.values()].reduce((a, b) => a + b, 0);
    return `${WHY_LEFT[why]}: ${rows.toLocaleString('en-US')}.`;
  });
  return { share: 1, notes };
}

class Retrier {
  private readonly progresses: Map<string, Progress>;
  private readonly cutoffs = new Map<string, Promise<unknown>>();

  constructor(
    private readonly reading: BackfillRun,
    progresses: readonly Progress[],
  ) {
    this.progresses = new Map(progresses.map((progress) => [`${progress.stream} ${progress.shard}`, progress]));
  }

  /** For a file's record, how much of the file has been given, where every run has stored the rows that it could not read. */
  async givenOfFile({ id, header }: StoredReject): Promise<GivenRecords> {
    if (!header.file?.isStoredByEachRun) return [];
    const { table, job } = this.reading;
    const source = FILE_SOURCE + placeOfReject(id).shardId.slice(FILE_SHARD.length);
    const head = await withRetries(UNLIMITED, () => readHead({ table, job, lane: BACKFILL_LANE }, source));
    return fileMarkOf(head)?.given ?? [];
  }

  retry(reject: StoredReject, given: GivenRecords): { retry: Retry; characters?: number } {
    const { job, code, application } = this.reading;
    const { file } = reject.header;
    const input = file?.input ?? inputForStream(reject.header.stream, application.inputs)?.id;
    if (input === undefined || !(input in job.formats)) return { retry: 'input' };
    if (!file && !this.isBatchApplied(reject)) return { retry: 'unapplied' };
    const record = recordOf(reject);
    if (file && needFinder(job, input, code, false)(record)) return { retry: 'unfit' };
    const ingest = ingestOf(file ? forFiles(job) : job, input, code);
    const [today] = ingest.add(record);
    if (!today || (today.rows === 0 && today.rejected.length > 0)) return { retry: 'unfit' };
    const match = matchRows(reject, today, code.decode ? undefined : job.formats[input]);
    if (match === 'unknown') return { retry: 'renumbered' };
    const { work, bytes } = ingest.take();
    return { retry: contributionOf(reject, today, deltasIn(work), match === 'all', given), characters: bytes };
  }

  /** A later release, or mended code, may read the record well under the same definition. A replay would then count it too. */
  raiseReplayCutoff(shard: Shard): Promise<unknown> {
    const attempt = (): Promise<unknown> => withRetries(UNLIMITED, () => cutOffReplays(this.reading.table, shard));
    const cutoff = this.cutoffs.get(shard.id) ?? retryOnConflict(`the progress of ${shard.name}`, attempt);
    this.cutoffs.set(shard.id, cutoff);
    return cutoff;
  }

  /** Until its batch is applied, the handler may yet decide about the record again. */
  private isBatchApplied({ header: { stream, shard, position } }: StoredReject): boolean {
    const progress = this.progresses.get(`${stream} ${shard}`);
    const entry = progress?.jobs[this.reading.job.generation];
    const first = entry && firstPositionOf(entry);
    // A reject from before the job began was stored by a backfill, so no batch can change it.
    return isCovered(position, progress?.applied) || (first !== undefined && comparePositions(position, first) < 0);
  }
}

function recordOf({ id, header, data }: StoredReject): StreamRecord {
  const { stream, shard: name, position, partitionKey, arrival, file } = header;
  const shard = { stream, name, id: placeOfReject(id).shardId, number: 0 };
  const arrivalMs = file ? Date.now() : Date.parse(arrival);
  return { shard, position, identifier: position, arrivalMs, partitionKey, data };
}

/** The reject is replaced by one that lists only the rows that still do not fit, with today's reasons. */
function contributionOf(
  reject: StoredReject,
  today: Placement,
  deltas: readonly RowDelta[],
  isWhole: boolean,
  given: GivenRecords,
): Retry {
  const { id, header, data } = reject;
  const listed = new Set(header.faults.map(({ row }) => row));
  const mended = deltas.flatMap((delta) => delta.only(({ ordinal }) => isWhole || listed.has(ordinal)));
  const rows = rowsInOrder(mended);
  const stillRejected = today.rejected.filter(({ row }) => isWhole || listed.has(row));
  // A file's row whose time could not be read before may turn out to lie beyond `--from` or `--to`.
  const isOutsideTimes = ({ timeMs }: { timeMs: number }): boolean =>
    !!header.file && !isWithin(header.file.times, timeMs);
  // If another run has had that time, it has counted the row or has a reject of its own for it.
  const isNobodys = ({ timeMs }: { timeMs: number }): boolean =>
    isOutsideTimes({ timeMs }) && timesNotGiven(given, Number(header.position), [timeMs, timeMs]).length > 0;
  const faults = [
    ...stillRejected,
    ...rows.filter(isNobodys).map(({ ordinal }) => ({ ...OUTSIDE_TIMES, row: ordinal })),
  ];
  if (faults.length === (isWhole ? today.rows : listed.size) && faults.length > 0)
    return stillRejected.length > 0 ? 'unfit' : 'outside';

  // An ordinal names a row for `dedupe`, so new rows must not take those of another record at the same position.
  const { subSequence } = placeOfReject(id);
  const oldFirst = header.numbering?.first ?? (subSequence === 0 ? 0 : undefined);
  const first = isWhole || oldFirst === undefined ? (subSequence + 1) * LIMITS.rows : oldFirst;
  for (const row of rows) row.ordinal += first;
  const numbering = { rows: today.rows, first };
  const rest = { id: `${id}#`, data, header: { ...header, numbering, faults: faults.sort((a, b) => a.row - b.row) } };
  return {
    mark: 'retried',
    deltas: mended.flatMap((delta) => delta.only((row) => !isOutsideTimes(row))),
    rejects: faults.length > 0 ? [rest] : [],
    retried: id,
  };
}
