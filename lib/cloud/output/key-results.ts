import { type Job, type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { mayBeDeleted } from '../../core/jobs/retention.js';
import { type ResultLine, resultOf, retraction, rowsOf, type WindowResult } from '../../core/results/result.js';
import { overlaps, type Range } from '../../core/support/ranges.js';
import type { KeyWindows, NumberedGroup, WindowRun } from '../read/key-windows.js';
import { withMemberCounts } from '../read/member-counts.js';
import { isItemAWindow, windowsOfKey } from '../read/windows-of-key.js';
import { readSentNotes, writeSentNotes } from '../store/sent-windows.js';
import type { Table } from '../store/table.js';

/** We read again only if another window has newly passed HAVING, so this many is ample. */
const MAX_READS = 8;

export interface NumberedResult {
  readonly numbers: Range;
  readonly result: ResultLine;
}

export type ResultRun = Omit<WindowRun, 'groups'> & {
  readonly results: readonly NumberedResult[];
  readonly windowsRead: number;
};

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
  return job.keepsSentNotes || (job.language === 'sql' && startMs > Date.now());
}

/** Whether all of a window's panes are sure to be there still. One that is not is never sent. */
export function isIntact(job: StoredJob, { span }: Pick<Group, 'span'>): boolean {
  return !mayBeDeleted(job.retention, span.endMs);
}

/** What there is to send for one key's windows: results, and retractions of those that no longer qualify. */
export class KeyResults {
  readonly windows: KeyWindows;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly partition: string,
  ) {
    this.windows = windowsOfKey(table, job, partition);
  }

  /**
   * A result that can stop qualifying is given out only if its sent note was written before it was read. Whoever reads a
   * later row then finds the note, and retracts the result, however slow this run is in sending it.
   */
  async read(numbers: Range, closedMs: number, limit: number): Promise<ResultRun> {
    let noted: number[] = [];
    for (let reads = 0; reads < MAX_READS; reads++) {
      const { groups, ...rest } = await this.windows.read(numbers, closedMs, limit);
      const run = { ...rest, windowsRead: groups.length };
      const windows = await this.evaluate(groups);
      const retractable = windows.filter(({ span }) => needsSentNote(this.job, span.startMs));
      if (!run.covered || retractable.length === 0)
        return { ...run, results: windows.flatMap(({ numbers, result }) => (result ? [{ numbers, result }] : [])) };

      const unnoted = retractable.filter((window) => window.result && !isAmong(window, noted));
      if (unnoted.length === 0) return { ...run, results: await this.withRetractions(windows, run.covered) };
      noted = await this.note(unnoted, run.covered);
    }
    throw new Error(`The windows of a key of ${this.job.name} keep changing while they are read.`);
  }

  private async evaluate(groups: readonly NumberedGroup[]): Promise<Evaluated[]> {
    const intact = groups.filter((group) => isIntact(this.job, group));
    const counted = await withMemberCounts(this.table, this.job, intact);
    return counted.map((group) => ({ ...group, result: resultOf(this.job, group) }));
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

  private async withRetractions(windows: readonly Evaluated[], covered: Range): Promise<NumberedResult[]> {
    const { table, job, partition } = this;
    const sent = windows.every(({ result }) => result) ? [] : await readSentNotes(table, job, partition, covered);
    return windows.flatMap((window): NumberedResult[] => {
      const { numbers, result, key, span } = window;
      if (result) return [{ numbers, result }];
      const mayBeSent = isAmong(window, sent) || span.startMs < job.unrecordedUntilMs;
      return mayBeSent ? [{ numbers, result: retraction(job, span, rowsOf(window), key) }] : [];
    });
  }
}

type Evaluated = NumberedGroup & { readonly result: WindowResult | undefined };

function isAmong({ numbers }: NumberedGroup, noted: readonly number[]): boolean {
  return noted.some((number) => overlaps(numbers, [number, number]));
}
