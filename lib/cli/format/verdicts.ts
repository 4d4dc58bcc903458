import type { Verdict } from '../../cloud/verify/verdicts.js';
import { type Job, shownText } from '../../core/jobs/job.js';
import { keyNames } from '../../core/sql/language.js';
import { counted, print, printable, say } from '../process/terminal.js';
import { formatTable } from './table.js';

type Difference = Extract<Verdict, { status: 'differs' }>;
type Counts = Record<Verdict['status'], number>;

/** A table's columns are aligned this many rows at a time. */
const TABLE_ROWS = 500;
const EXAMPLES = 3;
const SAME_TEXT = 'values that read the same differ in what is stored, such as which members a distinct count has';

/** The windows that could not be checked for one reason. */
interface Unchecked {
  count: number;
  firstMs: number;
  lastMs: number;
  readonly examples: string[];
}

/** Prints the windows that differ, and sums up those that could not be checked. JSON Lines has a line for each of both. */
export class VerdictPrinter {
  private readonly counts: Counts = { same: 0, differs: 0, unchecked: 0 };
  private readonly unchecked = new Map<string, Unchecked>();
  /** By text, the number that stands for it in the table. */
  private readonly hints = new Map<string, number>();
  private rows: string[][] = [];

  constructor(
    private readonly job: Job,
    private readonly format: 'table' | 'jsonl',
  ) {}

  async add(verdict: Verdict): Promise<void> {
    this.counts[verdict.status]++;
    if (verdict.status === 'same') return;
    if (verdict.status === 'unchecked') this.addUnchecked(verdict, verdict.reason);
    if (this.format === 'jsonl') return print(printable(jsonOf(this.job, verdict)));
    if (verdict.status === 'differs') this.rows.push(...this.rowsOf(verdict));
    if (this.rows.length >= TABLE_ROWS) await this.printRows();
  }

  async finish(): Promise<Counts> {
    await this.printRows();
    for (const [hint, number] of this.hints) await print(`Note ${number}: ${hint}.`);
    for (const [reason, { count, firstMs, lastMs, examples }] of this.unchecked) {
      const starts = Number.isFinite(firstMs) ? `, starting from ${timeOf(firstMs)} to ${timeOf(lastMs)}` : '';
      const more = count > EXAMPLES ? ['… (--format jsonl lists all)'] : [];
      say([`Not checked, because ${reason}: ${counted(count, 'window')}${starts}`, ...examples, ...more].join('\n  '));
    }
    return this.counts;
  }

  private addUnchecked({ key, span: { startMs } }: Verdict, reason: string): void {
    const group = this.unchecked.get(reason) ?? { count: 0, firstMs: startMs, lastMs: startMs, examples: [] };
    this.unchecked.set(reason, group);
    group.firstMs = Math.min(group.firstMs, startMs);
    group.lastMs = Math.max(group.lastMs, startMs);
    if (++group.count <= EXAMPLES) group.examples.push(`${JSON.stringify(key)} ${timeOf(startMs) ?? 'total'}`);
  }

  private rowsOf({ key, span, values, hints }: Difference): string[][] {
    const differing = values.filter(({ differs }) => differs);
    const looksSame = differing.every(({ table, stream }) => table === stream);
    const numbers = [...hints, ...(looksSame ? [SAME_TEXT] : [])].map((hint) => this.numberOf(hint));
    const window = [...key.map((part) => part ?? '(null)'), timeOf(span.startMs) ?? '-', timeOf(span.endMs) ?? '-'];
    return differing.map(({ name, table, stream }) => [
      ...window,
      shownText(this.job, name),
      table,
      stream,
      numbers.join(','),
    ]);
  }

  private numberOf(hint: string): number {
    const number = this.hints.get(hint) ?? this.hints.size + 1;
    this.hints.set(hint, number);
    return number;
  }

  private async printRows(): Promise<void> {
    const head = [...keyNames(this.job), 'start', 'end', 'value', 'table', 'stream', 'note'];
    if (this.rows.length > 0) await print(formatTable(head, this.rows));
    this.rows = [];
  }
}

/** Null for the edge of a total. */
function timeOf(timeMs: number): string | null {
  return new Date(timeMs).toJSON();
}

/** Values are spliced in as text, so that a decimal keeps all its digits. */
function jsonOf({ name: job }: Job, verdict: Exclude<Verdict, { status: 'same' }>): string {
  const { key, span, status } = verdict;
  const window = { job, key, start: timeOf(span.startMs), end: timeOf(span.endMs), status };
  if (verdict.status === 'unchecked') return JSON.stringify({ ...window, reason: verdict.reason });
  const { values, hints } = verdict;
  const differing = values.filter(({ differs }) => differs).map(({ name }) => name);
  const side = (which: 'table' | 'stream'): string =>
    `"${which}":{${values.map((value) => `${JSON.stringify(value.name)}:${value[which]}`).join(',')}}`;
  return `${JSON.stringify({ ...window, differing, notes: hints }).slice(0, -1)},${side('table')},${side('stream')}}`;
}
