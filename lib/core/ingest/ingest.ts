import { formatOf, type Job } from '../jobs/job.js';
import type { CustomCode } from '../records/custom.js';
import { type Decoded, decodeRecord } from '../records/decode.js';
import type { Reading } from '../records/row.js';
import type { StreamRecord } from '../records/shard.js';
import { Collector, type Work } from './collector.js';
import type { EarlierRejects } from './first-try.js';
import type { Placement } from './place.js';
import type { JobWatch } from './warnings/watch.js';

/** A chunk ends at whichever comes first. Each chunk writes a pane again, so a usual batch must fit in one. */
const CHUNK_ROWS = 200_000;
const CHUNK_WRITES = 20_000;
const CHUNK_BYTES = 32 * 1024 * 1024;

/** A piece of a batch that fits in memory. */
export interface Chunk<J extends Job> {
  /** In order of the first record that each piece of work depends on. */
  readonly work: readonly Work<J>[];
  /** The records that every job is done with once this work is. */
  readonly records: readonly StreamRecord[];
  /** The jobs that are then done with the next position too, if the chunk filled up between two jobs. */
  readonly jobsAhead: readonly J[];
  /** About how much memory it holds. */
  readonly bytes: number;
}

/** A job, and how much of the batch it has met before. Both counts are of records from the batch's start. */
export interface Assignment<J extends Job> {
  readonly job: J;
  /** These are not looked at. */
  readonly skip?: number;
  /** These were wholly applied once, so their rejects are stored already. */
  readonly replayed?: number;
  /** The rows of a record that an earlier try stored as rejected. That stands. */
  readonly earlierRejects?: (record: StreamRecord, subSequence: number) => EarlierRejects | undefined;
}

export interface IngestOptions<J extends Job> {
  readonly input: string;
  readonly code: CustomCode;
  readonly assignments: readonly Assignment<J>[];
  /** Whether a pane may have been deleted, with its marks, so that it must not be started again. */
  readonly isDeleted?: (job: J, paneStartMs: number) => boolean;
  /** @default CHUNK_ROWS */
  readonly mostRows?: number;
  /** @default CHUNK_BYTES */
  readonly mostBytes?: number;
  /** Gives the watch that is shown a job's rows. */
  readonly watchOf?: (job: J) => JobWatch;
}

/** What feeds one job. */
interface Feed<J extends Job> extends Assignment<J> {
  readonly collector: Collector<J>;
  readonly decode: Decode;
  readonly watch: JobWatch | undefined;
}

/**
 * The one way in. It decodes one input's records, puts their rows through each job's steps, and gathers what comes of
 * them into pane deltas and rejects, a chunk at a time. It makes no calls.
 */
export class Ingest<J extends Job> {
  private readonly feeds: readonly Feed<J>[];
  private readonly work: Work<J>[] = [];
  private records: StreamRecord[] = [];
  private rows = 0;
  private bytes = 0;

  constructor(private readonly options: IngestOptions<J>) {
    const { input, assignments, isDeleted = () => false, watchOf } = options;
    // Jobs share an input's format, unless one still runs under a stored definition.
    const decoders = new Map<string, Decode>();
    this.feeds = assignments.map((assignment) => {
      const { job } = assignment;
      const reading: Reading = { format: formatOf(job, input), reader: job.reader };
      const id = JSON.stringify(reading);
      const decode = decoders.get(id) ?? this.decoderFor(reading);
      decoders.set(id, decode);
      return {
        ...assignment,
        decode,
        collector: new Collector(job, input, isDeleted, this.work),
        watch: watchOf?.(job),
      };
    });
  }

  get isFull(): boolean {
    const { mostRows = CHUNK_ROWS, mostBytes = CHUNK_BYTES } = this.options;
    return (
      Math.max(this.rows, this.records.length) >= mostRows ||
      this.bytes >= mostBytes ||
      this.work.length >= CHUNK_WRITES
    );
  }

  /**
   * Takes a batch of one shard. All that one position gives one job stays in one chunk, since a mark cannot point inside
   * a position. Marks are kept by item, so jobs need not keep in step.
   */
  *chunksOf(records: readonly StreamRecord[]): Generator<Chunk<J>> {
    const { feeds } = this;
    let chunkStart = 0;
    for (let start = 0, end = 0; start < records.length; start = end) {
      end = endOfPosition(records, start);
      // Indexed, because in a generator V8 makes a new iterator for every record.
      for (let index = 0, feed = feeds[0]; feed; feed = feeds[++index]) {
        if (this.isFull) {
          const jobsAhead = feeds.slice(0, index).map(({ job }) => job);
          yield { ...this.take(), records: records.slice(chunkStart, start), jobsAhead };
          chunkStart = start;
        }
        this.addPosition(feed, records, start, end);
      }
    }
    yield { ...this.take(), records: records.slice(chunkStart) };
  }

  /** Takes a record that has a position of its own, from a source of any length. Gives what each job made of it. */
  add(record: StreamRecord): Placement[] {
    this.records.push(record);
    this.bytes += record.data?.length ?? 0;
    return this.feeds.map((feed) => this.place(feed, record, 0, false));
  }

  /** Gives all that has been added, and starts a new chunk. */
  take(): Chunk<J> {
    const { records, bytes } = this;
    for (const { collector } of this.feeds) collector.forgetDeltas();
    [this.records, this.rows, this.bytes] = [[], 0, 0];
    return { work: this.work.splice(0), records, jobsAhead: [], bytes };
  }

  /** For those who only look at rows: what each job makes of a record, which is then forgotten. */
  look(record: StreamRecord): Placement[] {
    const placements = this.add(record);
    this.take();
    return placements;
  }

  /** Gives one job the records from `start` up to `end`, which share a position. */
  private addPosition(feed: Feed<J>, records: readonly StreamRecord[], start: number, end: number): void {
    if (start < (feed.skip ?? 0)) return;
    for (let index = start; index < end; index++) {
      const record = records[index];
      if (record) this.place(feed, record, index - start, start < (feed.replayed ?? 0));
    }
  }

  private place(feed: Feed<J>, record: StreamRecord, subSequence: number, isApplied: boolean): Placement {
    const { items } = feed.decode(record);
    const earlier = feed.earlierRejects?.(record, subSequence);
    const placement = feed.collector.add(record, subSequence, items, isApplied, earlier);
    feed.watch?.see(items, placement);
    this.rows += placement.rows;
    this.bytes += placement.characters;
    return placement;
  }

  /** Remembers the last record, which the next job usually asks for. */
  private decoderFor(reading: Reading): Decode {
    const decoding = { input: this.options.input, code: this.options.code, ...reading };
    let lastRecord: StreamRecord | undefined;
    let decoded: Decoded | undefined;
    return (record) => {
      if (decoded && record === lastRecord) return decoded;
      decoded = decodeRecord(record, decoding);
      lastRecord = record;
      this.bytes += decoded.inflatedBytes;
      return decoded;
    };
  }
}

type Decode = (record: StreamRecord) => Decoded;

/** The index after the last record that shares the position of the one at `start`. */
function endOfPosition(records: readonly StreamRecord[], start: number): number {
  const position = records[start]?.position;
  let end = start + 1;
  while (end < records.length && records[end]?.position === position) end++;
  return end;
}
