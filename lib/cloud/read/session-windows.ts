import { mergeStates, type States } from '../../core/aggregates/cell.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { Lookahead } from '../../core/support/iterate.js';
import type { Range } from '../../core/support/ranges.js';
import type { Slice } from '../../core/windows/slices.js';
import { type Pane, readPanes } from '../store/pane.js';
import type { Table } from '../store/table.js';
import type { KeyWindows, WindowRun } from './key-windows.js';
import { SessionSummaries, type Summary } from './session-summaries.js';

/** Panes in a block. Block `n` starts at pane `n × BLOCK`. */
const BLOCK = 128;
/** One call reads this many blocks pane by pane, besides those that have just changed. */
const BLOCKS_PER_CALL = 16;

const FORWARDS = 1;
const BACKWARDS = -1;
type WalkDirection = typeof FORWARDS | typeof BACKWARDS;

/** A stretch of one session. Its panes are always neighbours, as each is one gap long. */
interface Stretch extends Slice<States> {
  /** Those of its panes that were read and are pending. */
  readonly pending: readonly Pane[];
}

/**
 * A session can be of any length, so it is read block by block, and each block that it fills is saved as a summary.
 * A later read takes the summary in place of the block's panes, and a read that is cut short loses no work.
 */
export class SessionWindows implements KeyWindows {
  private readonly summaries: SessionSummaries;
  private blocksLeft = BLOCKS_PER_CALL;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly partition: string,
    private readonly gapMs: number,
  ) {
    this.summaries = new SessionSummaries(table, job, partition);
  }

  /** Only a block with a pane at both ends can have a summary, or be about to get one. */
  async noteChanged(paneStartsMs: readonly number[]): Promise<void> {
    for (const block of new Set(paneStartsMs.map((startMs) => this.blockAt(startMs)))) {
      const [first, last] = numbersOfBlock(block);
      if (!(await this.firstPane([last, last])) || !(await this.firstPane([first, first]))) continue;
      await this.summaries.clear(this.startOf(first));
      this.blocksLeft++;
    }
  }

  async read(numbers: Range, closedMs: number): Promise<WindowRun> {
    this.blocksLeft = Math.max(this.blocksLeft, BLOCKS_PER_CALL);
    const panes = new Lookahead(this.panesIn([numbers[0], numbers[1] + BLOCK], FORWARDS));
    const first = await panes.peek();
    const number = this.numberAt(first?.startMs ?? Infinity);
    if (!first || number > numbers[1]) return { groups: [], covered: numbers, pending: [] };

    const block = this.blockAt(first.startMs);
    const inBlock = panes.takeWhile(({ startMs }) => this.blockAt(startMs) === block);
    const later = await this.extend(await this.firstStretch(inBlock, FORWARDS), FORWARDS);
    if (!later) return UNFINISHED;
    const last = this.numberAt(later.lastMs);
    const endMs = later.lastMs + this.gapMs;
    // An open session is not followed backwards, as it would be again at every look.
    if (endMs > closedMs)
      return { groups: [], covered: [numbers[0], last - 1], open: { number: last, endMs }, pending: [] };

    const before = await this.firstStretch(this.panesIn([block * BLOCK, number - 1], BACKWARDS), BACKWARDS);
    const session = await this.extend((before && this.join(before, later)) ?? later, BACKWARDS);
    if (!session) return UNFINISHED;
    const start = this.numberAt(session.firstMs);
    const group = { key: first.key, span: { startMs: session.firstMs, endMs }, states: session.state };
    const covered: Range = [Math.min(start, numbers[0]), last];
    return { groups: [{ ...group, numbers: [start, last] }], covered, pending: session.pending };
  }

  /** Follows a session through the blocks on one side, to its end. Undefined if this call has read enough. */
  private async extend(known: Stretch | undefined, direction: WalkDirection): Promise<Stretch | undefined> {
    let summaries: Lookahead<Summary> | undefined;
    for (let stretch = known; stretch && this.blocksLeft > 0; ) {
      const edgeMs = direction === FORWARDS ? stretch.lastMs : stretch.firstMs;
      const nextPaneMs = this.startOf(this.numberAt(edgeMs) + direction);
      const block = this.blockAt(nextPaneMs);
      if (block === this.blockAt(edgeMs)) return stretch;

      const startMs = this.startOf(block * BLOCK);
      summaries ??= new Lookahead(this.summaries.read(startMs, direction === BACKWARDS));
      const summary = (await summaries.peek())?.startMs === startMs ? await summaries.take() : undefined;
      const next = await this.readBlock(block, direction, summary);
      const joined = next && (direction === FORWARDS ? this.join(stretch, next) : this.join(next, stretch));
      if (!joined) return stretch;
      stretch = joined;
    }
    return undefined;
  }

  /** The first stretch of a block, seen from one side. */
  private async readBlock(block: number, direction: WalkDirection, summary?: Summary): Promise<Stretch | undefined> {
    if (summary?.slice) return { ...summary.slice, pending: [] };
    const [first, last] = numbersOfBlock(block);
    const version = summary?.isOutdated ? await this.summaries.clear(summary.startMs) : summary?.version;
    const stretch = await this.firstStretch(this.panesIn([first, last], direction), direction);
    if (stretch && this.numberAt(stretch.firstMs) === first && this.numberAt(stretch.lastMs) === last) {
      await this.summaries.save(this.startOf(first), version, stretch.state);
      this.blocksLeft--;
    }
    return stretch;
  }

  /** Up to the first pause in `panes`. Backwards, time is mirrored so that the same rule serves. */
  private async firstStretch(panes: AsyncIterable<Pane>, direction: WalkDirection): Promise<Stretch | undefined> {
    async function* slices(): AsyncGenerator<Slice<Stretch>> {
      for await (const pane of panes) {
        const state = { ...pane, pending: pane.dueMs === undefined ? [] : [pane] };
        if (direction === FORWARDS) yield { firstMs: pane.firstMs, lastMs: pane.lastMs, state };
        else yield { firstMs: -1 - pane.lastMs, lastMs: -1 - pane.firstMs, state };
      }
    }
    for await (const { state } of this.job.windowing.viewsOf(slices(), (a, b) => this.merge(a, b))) return state;
    return undefined;
  }

  /** Undefined if there is more than a gap between them. */
  private join(earlier: Stretch, later: Stretch): Stretch | undefined {
    return later.firstMs - earlier.lastMs <= this.gapMs ? this.merge(earlier, later) : undefined;
  }

  private merge(a: Stretch, b: Stretch): Stretch {
    return {
      firstMs: Math.min(a.firstMs, b.firstMs),
      lastMs: Math.max(a.lastMs, b.lastMs),
      state: mergeStates(this.job.cells, a.state, b.state),
      pending: [...a.pending, ...b.pending],
    };
  }

  private async *panesIn([first, last]: Range, direction: WalkDirection): AsyncGenerator<Pane> {
    if (first > last) return;
    const span = { fromMs: this.startOf(first), toMs: this.startOf(last), backwards: direction === BACKWARDS };
    yield* readPanes(this.table, this.job, this.partition, span);
  }

  private firstPane(numbers: Range): Promise<Pane | undefined> {
    return new Lookahead(this.panesIn(numbers, FORWARDS)).peek();
  }

  private numberAt(timeMs: number): number {
    return this.job.windowing.grid.indexOf(timeMs);
  }

  private startOf(number: number): number {
    return this.job.windowing.grid.startOf(number);
  }

  private blockAt(timeMs: number): number {
    return Math.floor(this.numberAt(timeMs) / BLOCK);
  }
}

const UNFINISHED: WindowRun = { groups: [], covered: undefined, pending: [] };

function numbersOfBlock(block: number): Range {
  return [block * BLOCK, (block + 1) * BLOCK - 1];
}
