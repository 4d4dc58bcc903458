import { createHash } from 'node:crypto';
import pMap from 'p-map';
import { deltasIn, rejectsIn } from '../../core/ingest/collector.js';
import { type Chunk, Ingest } from '../../core/ingest/ingest.js';
import type { Job, StoredJob } from '../../core/jobs/job.js';
import type { RejectedRecord, RejectedRow } from '../../core/records/reject-reason.js';
import { base64Of, type Shard, type StreamRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { overlaps, type Range } from '../../core/support/ranges.js';
import { EARLIEST_MS, LATEST_MS } from '../../core/time/civil.js';
import { UNLIMITED } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { readHead } from '../journal/heads.js';
import { type StoredReject, storedRejectOf } from '../store/rejects.js';
import { forFiles, type NeedFinder, needFinder } from './file-needs.js';
import { ingestOf, ingestSource } from './ingest-source.js';
import type { BackfillRun, Offer, ReadingOutcome } from './sink.js';
import {
  FILE_SHARD,
  FILE_SOURCE,
  type FileMark,
  fileMarkOf,
  type GivenRecords,
  timesNotGiven,
  withGiven,
} from './sources.js';

export interface ArchiveFile {
  /** A path or a URL, for messages and rejects. */
  readonly name: string;
  /** As it is stored. */
  readonly sizeBytes: number;
  open(): Promise<FileContents>;
  /**
   * For one pass through the file, a function that tells whether each record is a header or an empty row. That throws a
   * `UserError` if a header shows that the columns would be misread.
   */
  newSkipper?(): (record: Buffer) => boolean;
}

export interface FileContents {
  /** Of the bytes after gunzip, in base64url. */
  readonly hash: string;
  /** Gives the same records each time. It throws a `UserError` on reaching a part that could be misread. */
  records(): AsyncIterable<Buffer> | Iterable<Buffer>;
  close(): Promise<void>;
}

export interface FileSource {
  readonly kind: 'files';
  /** Gives the files, to be read as records of the input `input`. */
  files(target: Pick<BackfillRun, 'table' | 'job' | 'code'> & { readonly input: string }): readonly ArchiveFile[];
  /** The files, folders and prefixes that were named, as absolute paths or URLs. */
  readonly paths: readonly string[];
  /** @default - the job's first input */
  readonly input?: string;
  /** Only rows with an event time at or after this. */
  readonly fromMs?: number;
  /** Only rows with an event time before this. */
  readonly toMs?: number;
}

const FILES_AT_ONCE = 8;
const SAMPLE_FILES = 32;
const SHOWN_FAULTS = 10;

/** The event times of the rows that a run takes. */
export function timesOf({ fromMs = EARLIEST_MS, toMs = LATEST_MS + 1 }: FileSource): Range {
  if (fromMs >= toMs) throw new UserError('--from must be before --to.');
  return [fromMs, toMs - 1];
}

export async function readFiles(source: FileSource, reading: BackfillRun): Promise<ReadingOutcome> {
  const reader = new FileReader(source, reading);
  const all = source.files({ ...reading, input: reader.input });
  const step = reading.isSample ? Math.ceil(all.length / SAMPLE_FILES) : 1;
  const allBytes = all.reduce((total, { sizeBytes }) => total + sizeBytes, 0);
  let [readBytes, known] = [0, 0];
  const faults: string[] = [];
  const readOne = async (file: ArchiveFile): Promise<void> => {
    const advance = (records: number, share: number): void => {
      readBytes += share * file.sizeBytes;
      reading.advance(records, readBytes / allBytes || 0);
    };
    try {
      if (await reader.read(file, all.length === 1, advance)) return;
      known++;
      advance(0, 1);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      faults.push(error.message.startsWith(file.name) ? error.message : `${file.name}: ${error.message}`);
    }
  };
  const chosen = all.filter((_, index) => index % step === 0);
  await pMap(chosen, readOne, { concurrency: FILES_AT_ONCE });
  if (faults.length > 0) throw refusalOf(faults, reading.isSample);
  const notes = known > 0 && !reading.isSample ? [`Files skipped, as their contents were given before: ${known}.`] : [];
  return { share: Math.min(1, readBytes / allBytes || 1), notes };
}

function refusalOf(faults: readonly string[], isSample: boolean): UserError {
  const shown = faults.toSorted().slice(0, SHOWN_FAULTS);
  const outcome = isSample
    ? 'Nothing was written.'
    : `Files that were refused: ${faults.length}. The others have been added, so fix these and run it again.`;
  return new UserError([...shown, outcome].join('\n'));
}

/** How a file splits into records. */
type Split = Omit<FileMark, 'given'>;

/** A skipped record has a number like any other record, but gives no rows. */
type NumberedRecord = StreamRecord & { readonly isSkipped: boolean };

/** Says how many more records have been read, and what share of the file they are. */
type Advance = (records: number, share: number) => void;

class FileReader {
  readonly input: string;
  private readonly wanted: Range;
  private readonly needOf: NeedFinder;
  /** Gives the time of a row even if the job rejects it for another reason. */
  private readonly timesOnly: Ingest<Job>;

  constructor(
    source: FileSource,
    private readonly reading: BackfillRun,
  ) {
    const { input, fromMs, toMs } = source;
    const { job, code } = reading;
    const inputs = Object.keys(job.formats);
    this.input = input ?? inputs[0] ?? '';
    if (!inputs.includes(this.input))
      throw new UserError(`The job ${job.name} does not read ${input}. It reads ${inputs.join(', ')}.`);
    this.wanted = timesOf(source);
    this.needOf = needFinder(job, this.input, code, fromMs !== undefined || toMs !== undefined);
    const rowSteps = job.rowSteps.filter(({ kind }) => kind !== 'filter');
    const bare = {
      ...forFiles(job),
      rowSteps,
      key: [],
      cells: [],
      dedupe: undefined,
      retentionMs: Infinity,
    };
    this.timesOnly = new Ingest<Job>({ input: this.input, code, assignments: [{ job: bare }] });
  }

  /** False if all that is wanted of its contents has been given before. */
  async read(file: ArchiveFile, isOnlyFile: boolean, advance: Advance): Promise<boolean> {
    const { table, job, runNotes } = this.reading;
    const contents = await file.open();
    try {
      await runNotes?.seeContents(contents.hash, isOnlyFile);
      const source = FILE_SOURCE + contents.hash;
      const mark = fileMarkOf(
        await withRetries(UNLIMITED, () => readHead({ table, job, lane: BACKFILL_LANE }, source)),
      );
      if (mark && timesNotGiven(mark.given, mark.records, this.wanted).length === 0) return false;
      const shard: Shard = { stream: 'file', name: file.name, id: FILE_SHARD + contents.hash, number: 0 };
      const records = (): AsyncIterable<NumberedRecord> => numbered(file, contents, shard);
      const split = await this.check(records());
      await this.give(source, records(), split, givenRecordsOf(mark, split), advance);
      return true;
    } finally {
      await contents.close();
    }
  }

  /** Reads it all before any of it counts. A file that is repaired has a new hash, so its start would count again. */
  private async check(records: AsyncIterable<StreamRecord>): Promise<Split> {
    const hash = createHash('sha256').update(this.input);
    let count = 0;
    for await (const record of records) {
      hash.update(` ${base64Of(record)}`);
      count++;
      const missing = this.needOf(record);
      if (!missing) continue;
      const { need, remedy } = missing;
      throw new UserError(
        `The job ${this.reading.job.name} ${need}, and record ${count} of the file carries none. Backfill a job that ${remedy}.`,
      );
    }
    return { reading: hash.digest().toString('base64url', 0, 12), records: count };
  }

  private async give(
    source: string,
    records: AsyncIterable<NumberedRecord>,
    split: Split,
    given: GivenRecords,
    advance: Advance,
  ): Promise<void> {
    const { job, code, sink, room, isSample } = this.reading;
    const { wanted } = this;
    async function* notGiven(): AsyncGenerator<StreamRecord> {
      for await (const record of records)
        if (timesNotGiven(given, Number(record.position), wanted).length > 0)
          yield record.isSkipped ? { ...record, data: null } : record;
    }
    let appended = 0;
    await ingestSource(notGiven(), ingestOf(forFiles(job), this.input, code), room, async (chunk) => {
      const number = Number(chunk.records.at(-1)?.position ?? appended);
      if (chunk.records.length > 0) await sink.add(source, this.offerOf(chunk, number, split));
      advance(chunk.records.length, (number - appended) / split.records || 0);
      appended = number;
      return !isSample;
    });
  }

  /** The chunk ends with record number `count`, and the head covers all before it. */
  private offerOf({ work }: Chunk<StoredJob>, count: number, split: Split): Offer {
    return (head) => {
      const given = givenRecordsOf(fileMarkOf(head), split);
      if (timesNotGiven(given, count, this.wanted).length === 0) return undefined;
      const timesOf = ({ position }: StreamRecord): Range[] => timesNotGiven(given, Number(position), this.wanted);
      const mark: FileMark = { ...split, given: withGiven(given, count, this.wanted) };
      return {
        mark: JSON.stringify(mark),
        deltas: deltasIn(work).flatMap((delta) =>
          delta.only(({ record, timeMs }) => isWithin(timesOf(record), timeMs)),
        ),
        rejects: rejectsIn(work).flatMap((rejects) => this.rejectsOf(rejects, timesOf(rejects.record), head.number)),
      };
    };
  }

  /** A rejected row is stored by the run whose times include it. If it has no time, it may be any run's, so each stores it. */
  private rejectsOf(all: RejectedRecord, times: Range[], segment: number): StoredReject[] {
    if (times.length === 0) return [];
    const placed = this.timesOnly.look(all.record).flatMap((placement) => placement.placed);
    const timeOf = new Map(placed.map(({ ordinal, timeMs }) => [ordinal, timeMs]));
    const timesOfRow = ({ row }: RejectedRow): number[] =>
      all.numbering?.rows === 0 ? [...timeOf.values()] : [timeOf.get(row) ?? []].flat();
    const hasNoTime = (row: RejectedRow): boolean => timesOfRow(row).length === 0;
    const rejected = all.rejected.filter(
      (row) => hasNoTime(row) || timesOfRow(row).some((timeMs) => isWithin(times, timeMs)),
    );
    if (rejected.length === 0) return [];
    // Runs over different times each list their own rows of the record, under the number of the head that they moved.
    const { header, ...stored } = storedRejectOf(this.reading.job, { ...all, rejected, subSequence: segment });
    const file = { input: this.input, times, ...(rejected.every(hasNoTime) && { isStoredByEachRun: true as const }) };
    return [{ ...stored, header: { ...header, file } }];
  }
}

export function isWithin(times: readonly Range[], timeMs: number): boolean {
  return times.some((range) => overlaps(range, [timeMs, timeMs]));
}

/** A mark counts records, so it means nothing to a run that splits the file differently. */
function givenRecordsOf(mark: FileMark | undefined, { reading }: Split): GivenRecords {
  if (!mark || mark.reading === reading) return mark?.given ?? [];
  throw new UserError(
    'An earlier backfill added part of this file, and split it into different records, so this one cannot tell which are left. Use the --as, --input-format, --encoding, --delimiter and --decimal of that run.',
  );
}

async function* numbered(file: ArchiveFile, contents: FileContents, shard: Shard): AsyncGenerator<NumberedRecord> {
  const arrivalMs = Date.now();
  const skips = file.newSkipper?.();
  let number = 0;
  for await (const bytes of contents.records()) {
    const position = String(++number);
    const isSkipped = skips?.(bytes) === true;
    yield { shard, position, identifier: position, arrivalMs, partitionKey: null, data: bytes, isSkipped };
  }
}
