import { queryWindows } from '../../cloud/read/query.js';
import type { Reject } from '../../cloud/store/rejects.js';
import type { MetricName } from '../../cloud/telemetry/names.js';
import { jobOf } from '../../core/catalog/definition.js';
import type { Job } from '../../core/jobs/job.js';
import type { WindowResult } from '../../core/results/result.js';
import { definitionsOf, type Sandbox } from '../local/sandbox.js';
import { counted, print, printable, say } from '../process/terminal.js';
import { RejectLines } from './reject-lines.js';
import { printResults, type ResultFormat } from './results.js';

const EXAMPLES = 3;

/** Prints every window of the sandbox's jobs, and returns how many there were. */
export async function printAllWindows(
  sandbox: Sandbox,
  format: ResultFormat,
  passedRowsOf?: (job: string) => AsyncIterable<WindowResult>,
): Promise<number> {
  const jobs = (await definitionsOf(sandbox)).flatMap((definition) => {
    const job = jobOf(definition);
    const results = job.rowColumns
      ? passedRowsOf?.(job.name)
      : queryWindows(sandbox.table, definition, { job: job.name });
    return results ? { job, results } : [];
  });
  return printJobs(jobs, format);
}

export interface JobResults {
  readonly job: Job;
  readonly results: AsyncIterable<WindowResult>;
}

/** Prints each job's results in turn, and returns how many there were. */
export async function printJobs(jobs: readonly JobResults[], format: ResultFormat): Promise<number> {
  let windows = 0;
  for (const [index, { job, results }] of jobs.entries()) {
    if (index > 0 && format !== 'jsonl') await print('');
    if (jobs.length > 1 && format === 'table') await print(`Job.${job.name}`);
    windows += await printResults(job, results, format);
  }
  return windows;
}

/** What the handler did with the records that it was given. */
export function describeCounts(total: (name: MetricName) => number): string {
  const duplicates = total('DuplicatesSkipped');
  const skipped = duplicates > 0 ? `, ${counted(duplicates, 'duplicate')} skipped` : '';
  return `${counted(total('RecordsIn'), 'record')} in, ${counted(total('RowsCounted'), 'row')} counted${skipped}, ${total('RowsRejected')} rejected`;
}

/** Prints how many records were rejected, and why, with a few examples of each kind. Given `recordCount`, it need not remember each record. */
export async function reportRejects(
  rejects: AsyncIterable<Reject> | Iterable<Reject>,
  jobs: readonly Job[],
  recordCount?: number,
): Promise<void> {
  const lines = new RejectLines(jobs);
  const records = new Set<string>();
  const kinds = new Map<string, { rows: number; examples: string[] }>();
  for await (const reject of rejects) {
    const { job, stream, shard, position, kind, reason } = reject;
    if (recordCount === undefined) records.add(`${stream} ${shard} ${position}`);
    const group = kinds.get(`${job}, ${kind}`) ?? { rows: 0, examples: [] };
    kinds.set(`${job}, ${kind}`, group);
    if (++group.rows <= EXAMPLES) group.examples.push(`${reason}\n      in ${printable(lines.lineOf(reject))}`);
  }
  say(`${counted(recordCount ?? records.size, 'record')} rejected, whole or in part:`);
  for (const [name, { rows, examples }] of kinds) {
    say([`  ${name}: ${counted(rows, 'row')}`, ...examples, ...(rows > EXAMPLES ? ['…'] : [])].join('\n    '));
  }
}
