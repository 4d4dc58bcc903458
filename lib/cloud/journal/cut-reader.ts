import { pMapIterable } from 'p-map';
import type { Cell } from '../../core/aggregates/cell.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { compileJob } from '../../core/properties/job.js';
import {
  decodeEntries,
  decodeHeader,
  headerEndOf,
  MEMBER_CODES,
  type MemberEntry,
  PANE_CODES,
  type PaneEntry,
  type SegmentHeader,
  type SegmentWeights,
} from '../../core/segments/format.js';
import { type CutDelta, CutMerger } from '../../core/segments/merge.js';
import { messageOf } from '../../core/support/errors.js';
import { range } from '../../core/support/iterate.js';
import { overlaps, type Range } from '../../core/support/ranges.js';
import type { Budget } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import type { Journal } from './journal.js';
import { folderOf, formatName, type SegmentRef, segmentError } from './segment-names.js';

/** The weight that is merged in memory at once. A small entry of a segment weighs one. */
export const PART_WEIGHT = 50_000;
/**
 * Each request to S3 is billed. So a cut of up to this many parts reads each segment once, whole, and holds it in memory
 * for its other parts, up to `HELD_BYTES` in all. A larger cut reads only each part's range.
 */
export const MOST_PARTS_HELD = 40;
export const HELD_BYTES: number = 48 * 1024 * 1024;
/** Enough for nearly any header, so that it takes one request. */
const HEADER_BYTES = 16 * 1024;
const SEGMENTS_AT_ONCE = 32;

/** A range of codes, the hashes that a segment's entries are sorted by, over all of a cut's segments. */
export interface Part {
  readonly index: number;
  readonly kind: 'members' | 'panes';
  readonly codes: Range;
}

interface SegmentLayout extends SegmentHeader {
  readonly headerEnd: number;
}

type Blocks = { readonly segment: SegmentRef; readonly layout: SegmentLayout; readonly blocks: Buffer };

/** Divides a cut into parts that each fit in memory, and merges one part at a time. */
export class CutReader {
  /** The same for every flusher. */
  readonly parts: readonly Part[];
  private readonly layouts = new Map<SegmentRef, SegmentLayout>();
  private readonly held = new Map<SegmentRef, Buffer>();
  private heldBytes = 0;
  private readonly cellsByPairs = new Map<string, readonly Cell[]>();

  constructor(
    private readonly journal: Journal,
    private readonly number: number,
    private readonly segments: readonly SegmentRef[],
    private readonly budget: Budget,
  ) {
    const split = (kind: Part['kind'], [first, last]: Range, weight: keyof SegmentWeights): Omit<Part, 'index'>[] => {
      const total = segments.reduce((sum, segment) => sum + segment[weight], 0);
      const count = Math.min(Math.ceil(total / PART_WEIGHT), last - first + 1);
      const edge = (index: number): number => first + Math.floor((index * (last - first + 1)) / count);
      return range(count).map((index) => ({ kind, codes: [edge(index), edge(index + 1) - 1] }));
    };
    const parts = [...split('members', MEMBER_CODES, 'memberWeight'), ...split('panes', PANE_CODES, 'paneWeight')];
    this.parts = parts.map((part, index) => ({ ...part, index }));
  }

  async merge({ kind, codes }: Part): Promise<CutDelta<StoredJob>[]> {
    const { job, lane } = this.journal;
    const merger = new CutMerger(job, lane, String(this.number));
    const reads = pMapIterable(this.segments, (segment) => this.readBlocks(segment, codes), {
      concurrency: SEGMENTS_AT_ONCE,
    });
    for await (const { segment, layout, blocks } of reads) {
      if (blocks.length === 0) continue;
      const cells = this.cellsOf(segment, layout);
      merger.expect(cells);
      this.decoding(segment, () => {
        if (kind === 'members') for (const entry of decodeEntries<MemberEntry>(blocks, codes)) merger.addMembers(entry);
        else for (const entry of decodeEntries<PaneEntry>(blocks, codes)) merger.addPane(cells, entry);
      });
    }
    return merger.finish();
  }

  private async readBlocks(segment: SegmentRef, codes: Range): Promise<Blocks> {
    const whole = await this.readWhole(segment);
    const layout = this.layouts.get(segment) ?? (await this.readLayout(segment, whole));
    this.layouts.set(segment, layout);

    const isWanted = ([first, last]: SegmentLayout['blocks'][number]): boolean => overlaps([first, last], codes);
    const [first, last] = [layout.blocks.findIndex(isWanted), layout.blocks.findLastIndex(isWanted)];
    if (first < 0) return { segment, layout, blocks: Buffer.alloc(0) };
    const endOf = (block: number): number => layout.headerEnd + (layout.blocks[block]?.[2] ?? 0);
    const [start, end] = [endOf(first - 1), endOf(last)];
    const blocks = whole?.subarray(start, end) ?? (await this.get(segment, start, end));
    if (blocks.length !== end - start) throw this.error(segment, 'is damaged (it is cut short)');
    return { segment, layout, blocks };
  }

  /** Undefined if the segment has to be read a range at a time. */
  private async readWhole(segment: SegmentRef): Promise<Buffer | undefined> {
    if (this.parts.length === 1) return this.get(segment, 0, Infinity);
    const hasRoom = this.parts.length <= MOST_PARTS_HELD && this.heldBytes < HELD_BYTES;
    if (hasRoom && !this.held.has(segment)) {
      const bytes = await this.get(segment, 0, Infinity);
      this.held.set(segment, bytes);
      this.heldBytes += bytes.length;
    }
    return this.held.get(segment);
  }

  private async readLayout(segment: SegmentRef, whole: Buffer | undefined): Promise<SegmentLayout> {
    const start = whole ?? (await this.get(segment, 0, HEADER_BYTES));
    const headerEnd = this.decoding(segment, () => headerEndOf(start));
    const bytes = headerEnd > start.length ? await this.get(segment, 0, headerEnd) : start;
    const header = this.decoding(segment, () => decodeHeader(bytes));
    if (header.id !== segment.id) throw this.error(segment, 'is damaged (it holds another segment)');
    return { ...header, headerEnd };
  }

  /** The cells that the job had when the segment was written, in the order of its states. */
  private cellsOf(segment: SegmentRef, { pairs, attributes }: SegmentLayout): readonly Cell[] {
    const { name, formats } = this.journal.job;
    const id = JSON.stringify(pairs);
    // Which input the job read has no bearing on its cells.
    const { input: _, ...others } = pairs;
    const cells = this.cellsByPairs.get(id) ?? compileJob(name, others, formats).cells;
    this.cellsByPairs.set(id, cells);
    return attributes.map((attribute) => {
      const cell = cells.find((candidate) => candidate.attribute === attribute);
      if (!cell) throw this.error(segment, `holds ${attribute}, which this release of Windrow does not know`);
      return cell;
    });
  }

  private async get(segment: SegmentRef, start: number, end: number): Promise<Buffer> {
    const { journal, budget } = this;
    const folder = folderOf(journal, segment.source);
    const bytes = await withRetries(budget, () => journal.segments.get(folder, formatName(segment), start, end));
    if (!bytes) throw this.error(segment, 'is missing');
    return bytes;
  }

  private decoding<T>(segment: SegmentRef, decode: () => T): T {
    try {
      return decode();
    } catch (error) {
      throw this.error(segment, `is damaged (${messageOf(error)})`);
    }
  }

  private error(segment: SegmentRef, fault: string): Error {
    return segmentError(this.journal, segment.source, formatName(segment), fault);
  }
}
