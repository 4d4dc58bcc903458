import type { Job } from '../jobs/job.js';
import type { CustomCode } from '../records/custom.js';
import { hasCustomCode } from '../records/custom.js';
import { type Decoded, decodeRecord } from '../records/decode.js';
import { RejectReason } from '../records/reject-reason.js';
import type { Reading } from '../records/row.js';
import type { StreamRecord } from '../records/shard.js';
import type { Assignment } from './assign.js';
import { Collector, type Work } from './collector.js';
import type { JobWatch } from './watch.js';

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
}

export interface ChunkOptions<J extends Job> {
  readonly input: string;
  readonly code: CustomCode;
  readonly assignments: readonly Assignment<J>[];
  /** Whether a pane may have been deleted, with its marks, so that it must not be started again. */
  readonly isDeleted: (job: J, paneStartMs: number) => boolean;
  /** @default CHUNK_ROWS */
  readonly mostRows?: number;
  /** Gives the watch that is shown a job's rows. */
  readonly watchOf?: (job: J) => JobWatch;
}

/**
 * Decodes a batch and sorts its rows into panes, a chunk at a time. All that one position gives one job stays in one
 * chunk, since a mark cannot point inside a position. Marks are kept by item, so jobs need not keep in step.
 */
export function* chunksOf<J extends Job>(
  records: readonly StreamRecord[],
  options: ChunkOptions<J>,
): Generator<Chunk<J>> {
  const { assignments } = options;
  let builder = new ChunkBuilder(options);
  let chunkStart = 0;
  for (let start = 0, end = 0; start < records.length; start = end) {
    end = endOfPosition(records, start);
    for (let jobIndex = 0; jobIndex < assignments.length; jobIndex++) {
      if (builder.isFull()) {
        const jobsAhead = assignments.slice(0, jobIndex).map(({ job }) => job);
        yield { work: builder.work, records: records.slice(chunkStart, start), jobsAhead };
        builder = new ChunkBuilder(options);
        chunkStart = start;
      }
      builder.add(jobIndex, records, start, end);
    }
  }
  yield { work: builder.work, records: records.slice(chunkStart), jobsAhead: [] };
}

/** The index after the last record that shares the position of the one at `start`. */
function endOfPosition(records: readonly StreamRecord[], start: number): number {
  const position = records[start]?.position;
  let end = start + 1;
  while (end < records.length && records[end]?.position === position) end++;
  return end;
}

class ChunkBuilder<J extends Job> {
  readonly work: Work<J>[] = [];
  private readonly readers: { assignment: Assignment<J>; collector: Collector<J>; decode: Decode; watch?: JobWatch }[];
  private rows = 0;
  private bytes = 0;

  constructor(private readonly options: ChunkOptions<J>) {
    const { input, assignments, isDeleted, watchOf } = options;
    // Jobs share an input's format, unless one still runs under a stored definition.
    const decoders = new Map<string, Decode>();
    this.readers = assignments.map((assignment) => {
      const { job } = assignment;
      const reading: Reading = { format: job.formats[input] ?? { type: 'json' }, readerVersion: job.readerVersion };
      const id = JSON.stringify(reading);
      const decode = decoders.get(id) ?? this.decoderFor(reading);
      decoders.set(id, decode);
      return { assignment, decode, collector: new Collector(job, isDeleted, this.work), watch: watchOf?.(job) };
    });
  }

  isFull(): boolean {
    const { mostRows = CHUNK_ROWS } = this.options;
    return this.rows >= mostRows || this.bytes >= CHUNK_BYTES || this.work.length >= CHUNK_WRITES;
  }

  /** Gives one job the records from `start` up to `end`, which share a position. */
  add(jobIndex: number, records: readonly StreamRecord[], start: number, end: number): void {
    const reader = this.readers[jobIndex];
    if (!reader || start < reader.assignment.skip) return;
    const keepsRejects = start >= reader.assignment.replayed;
    for (let index = start; index < end; index++) {
      const record = records[index];
      if (!record) break;
      const earlier = reader.assignment.earlierRejects?.(record, index - start);
      // Code that fails on a record gives no rows, and those of the next record are numbered accordingly.
      const failure = earlier?.find(({ kind }) => kind === 'custom-code');
      const items = failure ? [new RejectReason(failure.kind, failure.reason)] : reader.decode(record).items;
      const isStored = earlier !== undefined && hasCustomCode(this.options.code);
      const placement = reader.collector.add(record, index - start, items, keepsRejects && !isStored, earlier);
      reader.watch?.see(items, placement);
      this.rows += placement.rows;
      this.bytes += placement.characters;
    }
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
