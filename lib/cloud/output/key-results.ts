import { type Job, type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { mayBeDeleted } from '../../core/jobs/retention.js';
import type { NumberedGroup } from '../../core/results/groups.js';
import { type ResultLine, resultOf, retraction, rowsOf, type WindowResult } from '../../core/results/result.js';
import { overlaps, type Range } from '../../core/support/ranges.js';
import type { Budget } from '../aws/budget.js';
import type { KeyWindows, WindowRun } from '../read/key-windows.js';
import { isItemAWindow, windowsOfKey } from '../read/windows-of-key.js';
import type { Table } from '../store/table.js';
import { type CountedGroup, ResumableCounts } from './resumable-counts.js';
import { readSentNotes, writeSentNotes } from './sent-notes.js';

/** We read again only if another window has newly passed HAVING, so this many is ample. */
const MAX_READS = 8;

export interface NumberedResult {
  /** The windows that are dealt with once it is sent. Empty if rows have come since it was read. */
  readonly numbers: Range;
  readonly result: ResultLine;
}

export type ResultRun = Omit<WindowRun, 'groups'> & {
  readonly results: readonly NumberedResult[];
  readonly windowsRead: number;
  /** Set if an exact distinct count ended the run early, to the number of the window to go on with. */
  readonly cutAt?: number;
};

/** Who reads a key's results. An exact distinct count that runs out of time is saved under its name. */
export interface ResultsReader {
  readonly name: string;
  readonly budget: Budget;
  /** Names the writes that its results must include. Without it, they must include every write so far. */
  readonly writes?: readonly string[];
}

/** What was so before some windows were read. */
interface Known {
  readonly writes: readonly string[];
  /** The numbers of the windows that had a sent note. */
  readonly noted: readonly number[];
}

/** Whether a result can be sent from its item alone, with nothing else to read or write first. */
export function isItemAResult(job: Job | StoredJob): boolean {
  const keepsSentNotes = 'keepsSentNotes' in job ? job.keepsSentNotes : job.results.canRetract;
  return isItemAWindow(job) && !keepsSentNotes && setCellsOf(job).length === 0;
}

/**
 * Whether a window needs a sent note before it goes out. If HAVING is added to a query later, every window that has
 * started is assumed to have been sent. So without HAVING, only windows that start in the future need a note.
 */
export function needsSentNote(job: StoredJob, startMs: number): boolean {
  return job.keepsSentNotes || (job.traits.mayChangeWhatIsKept && startMs > Date.now());
}

/** Whether all of a window's panes are sure to be there still. One that is not is never sent. */
export function isIntact(job: StoredJob, { span }: Pick<Group, 'span'>): boolean {
  return !mayBeDeleted(job.retention, span.endMs);
}

/** What there is to send for one key's windows: results, and retractions of those that no longer qualify. */
export class KeyResults {
  readonly windows: KeyWindows;
  private readonly counts: ResumableCounts<Known>;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly partition: string,
    private readonly reader: ResultsReader,
  ) {
    this.windows = windowsOfKey(table, job, partition);
    this.counts = new ResumableCounts(table, job, reader.name, reader.budget);
  }

  /**
   * A result that can stop qualifying is given out only if its sent note was written before it was read. Whoever reads a
   * later row then finds the note, and retracts the result, however slow this run is in sending it.
   */
  async read(numbers: Range, closedMs: number, limit: number): Promise<ResultRun> {
    let noted: number[] = [];
    for (let reads = 0; reads < MAX_READS; reads++) {
      const { groups, ...rest } = await this.windows.read(numbers, closedMs, limit);
      const { covered } = rest;
      if (!covered) return { ...rest, windowsRead: 0, results: [] };
      const intact = groups.filter((group) => isIntact(this.job, group));
      const counted = await this.counts.count(intact, { writes: this.reader.writes ?? [], noted });
      const windows = counted.map((group) => ({ ...group, result: resultOf(this.job, group) }));
      const retractable = windows.filter(({ span }) => needsSentNote(this.job, span.startMs));
      const unnoted = retractable.filter((window) => window.result && !isAmong(window, window.asOf?.noted ?? noted));
      if (unnoted.length > 0) {
        noted = await this.note(unnoted, covered);
        continue;
      }
      const results = await this.linesOf(windows, retractable.length > 0 ? covered : undefined);
      return this.upToFirstLeft({ ...rest, covered, results, windowsRead: groups.length }, intact, windows);
    }
    throw new Error(`The windows of a key of ${this.job.name} keep changing while they are read.`);
  }

  /** A window is left if there was no time to count it, or if it was counted without rows that the reader needs. */
  private upToFirstLeft(
    run: ResultRun & { readonly covered: Range },
    all: readonly NumberedGroup[],
    counted: readonly Evaluated[],
  ): ResultRun {
    const { writes } = this.reader;
    const isCurrent = (window: Evaluated | undefined): boolean =>
      window !== undefined && (!window.asOf || !!writes?.every((write) => window.asOf?.writes.includes(write)));
    const left = all.find((_, index) => !isCurrent(counted[index]))?.numbers[0];
    if (left === undefined) return run;
    return {
      ...run,
      covered: [run.covered[0], left - 1],
      open: undefined,
      results: run.results.map((each) => (each.numbers[0] < left ? each : { ...each, numbers: [left, left - 1] })),
      // Windows that were counted have had their turn.
      cutAt: (counted.at(-1)?.numbers[1] ?? left - 1) + 1,
    };
  }

  /** Gives all the numbers in `covered` that have a sent note afterwards. */
  private async note(windows: readonly Evaluated[], covered: Range): Promise<number[]> {
    const { table, job, partition } = this;
    const noted = await readSentNotes(table, job, partition, covered);
    const fresh = windows
      .filter((window) => !isAmong(window, noted))
      .map(({ numbers: [number], span }) => ({ number, span }));
    await writeSentNotes(table, job, partition, fresh);
    return [...noted, ...fresh.map(({ number }) => number)];
  }

  /** Results, and retractions for the windows in `retractable` that have none and may have been sent. */
  private async linesOf(windows: readonly Evaluated[], retractable: Range | undefined): Promise<NumberedResult[]> {
    const { table, job, partition } = this;
    const mayRetract = retractable && windows.some(({ result }) => !result);
    const sent = mayRetract ? await readSentNotes(table, job, partition, retractable) : [];
    return windows.flatMap((window): NumberedResult[] => {
      const { numbers, result, key, span } = window;
      if (result) return [{ numbers, result }];
      const mayBeSent = mayRetract && (isAmong(window, sent) || span.startMs < job.unrecordedUntilMs);
      return mayBeSent ? [{ numbers, result: retraction(job, span, rowsOf(window), key) }] : [];
    });
  }
}

type Evaluated = CountedGroup<NumberedGroup, Known> & { readonly result: WindowResult | undefined };

function isAmong({ numbers }: NumberedGroup, noted: readonly number[]): boolean {
  return noted.some((number) => overlaps(numbers, [number, number]));
}
