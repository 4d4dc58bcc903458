import { readRejects } from '../../cloud/backfill/listed-rejects.js';
import { queryWindows } from '../../cloud/read/query.js';
import type { Tally } from '../../cloud/telemetry/tally.js';
import { type Definition, jobOf } from '../../core/catalog/definition.js';
import { compareKeys } from '../../core/jobs/key.js';
import { tableOutputsOf } from '../../core/properties/application.js';
import { resultToJson, type WindowResult } from '../../core/results/result.js';
import { compareText } from '../../core/support/text.js';
import { definitionsOf, type Sandbox } from '../local/sandbox.js';
import { host } from '../process/host.js';
import { counted, print, printable, say, showStatus } from '../process/terminal.js';
import { describeCounts, reportRejects } from './report.js';
import { resultsTable } from './results.js';

const NEWEST_WINDOWS = 10;
const NEWEST_OUTPUTS = 4;

/** What `dev` shows. On a terminal it is redrawn in place; in a pipe, whatever has changed is printed. */
export class LiveView {
  private readonly inPlace: boolean;
  private readonly outputs = new Map<string, string[]>();
  private tables: string[] = [];
  private printed = new Set<string>();
  private rowsShown = 0;
  private hasReportedRejects = false;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly totals: Tally,
    private readonly format: 'table' | 'jsonl',
  ) {
    this.inPlace = format === 'table' && Boolean(host().stdout.isTTY && host().stderr.isTTY);
  }

  async showOutput(id: string, given: readonly string[]): Promise<void> {
    if (given.length === 0) return;
    const lines = given.map((line) => printable(line));
    const labelled = lines.map((line) => `${id}: ${line}`).join('\n');
    if (this.inPlace) this.outputs.set(id, [...(this.outputs.get(id) ?? []), ...lines].slice(-NEWEST_OUTPUTS));
    else if (this.format === 'table') await print(labelled);
    // In jsonl, standard output has what a consumer would be sent, and a table's items are not that.
    else if (tableOutputsOf(this.sandbox.application).some((output) => output.id === id)) say(labelled);
    else await print(lines.join('\n'));
  }

  /** The next refresh reads the table again, even with no new rows. */
  invalidate(): void {
    this.rowsShown = -1;
  }

  async refresh(): Promise<void> {
    const rows = this.totals.get('RowsCounted');
    // With jsonl and an output that takes messages, print only those, so that open windows are not mixed in.
    const showsWindows =
      this.format === 'table' || this.sandbox.application.outputs.every(({ connector }) => connector === 'dynamodb');
    if (rows !== this.rowsShown && showsWindows) await this.readWindows();
    this.rowsShown = rows;
    if (!this.hasReportedRejects && this.totals.get('RowsRejected') > 0) {
      this.hasReportedRejects = true;
      await reportRejects(readRejects(this.sandbox.table), this.sandbox.application.jobs);
    }
    if (!this.inPlace) return;
    const outputs = [...this.outputs].map(([id, lines]) => [id, ...lines].join('\n'));
    // Text that wraps or scrolls cannot be redrawn in place, so cut it to the terminal's size.
    const { columns = 80, rows: height = 24 } = host().stderr;
    const lines = [this.summary(), ...outputs, ...this.tables]
      .join('\n\n')
      .split('\n')
      .slice(0, Math.max(1, height - 2));
    showStatus(
      lines.map((line) => (line.length < columns ? line : `${line.slice(0, columns - 2).toWellFormed()}…`)).join('\n'),
    );
  }

  summary(): string {
    const windows = this.totals.get('WindowsEmitted');
    const emitted = windows > 0 ? `, ${counted(windows, 'final window')} emitted` : '';
    return `${describeCounts((name) => this.totals.get(name))}${emitted}.`;
  }

  private async readWindows(): Promise<void> {
    const definitions = await definitionsOf(this.sandbox);
    const newest = await Promise.all(
      definitions.map(async (definition) => ({ definition, results: await this.newestOf(definition) })),
    );
    this.tables = newest.map(
      ({ definition, results }) => `Job.${definition.name}\n${resultsTable(jobOf(definition), results)}`,
    );
    if (this.format === 'jsonl') {
      const lines = newest.flatMap(({ results }) => results.map((result) => printable(resultToJson(result))));
      for (const line of lines) if (!this.printed.has(line)) await print(line);
      this.printed = new Set(lines);
    } else if (!this.inPlace) {
      await print(`${this.tables.join('\n\n')}\n`);
    }
  }

  /** The latest windows. For a job without windows, the totals with the most rows. */
  private async newestOf(definition: Definition): Promise<WindowResult[]> {
    const order = (a: WindowResult, b: WindowResult): number =>
      a.start === null ? b.rows - a.rows : compareText(b.start ?? '', a.start) || compareKeys(a, b);
    let newest: WindowResult[] = [];
    for await (const result of queryWindows(this.sandbox.table, definition, { job: definition.name })) {
      newest = [...newest, result].sort(order).slice(0, NEWEST_WINDOWS);
    }
    return newest;
  }
}
