import type { StoredJob } from '../../core/jobs/job.js';
import { outputsOf } from '../../core/properties/application.js';
import type { Output } from '../../core/properties/output.js';
import { withRetries } from '../aws/retry.js';
import { deliver } from '../output/deliver.js';
import type { Notice } from '../output/notice.js';
import type { Surroundings } from '../output/surroundings.js';
import { ResultMetrics } from './result-metrics.js';

export type FinalNotice = Omit<Notice, 'job'>;

/** Sends one job's final results to its outputs and to CloudWatch. */
export class Sender {
  readonly outputs: readonly Output[];
  private readonly metrics: ResultMetrics;

  constructor(
    private readonly job: StoredJob,
    private readonly pass: Surroundings,
  ) {
    this.outputs = outputsOf(pass.application, job, 'final');
    this.metrics = new ResultMetrics(pass.table, job, pass.telemetry, pass.tally);
  }

  /** Gives how many, from the start, have reached every output. If that is not all and there is no error, time ran short. */
  async send(lines: readonly FinalNotice[]): Promise<{ sent: number; error: unknown }> {
    const { budget, tally } = this.pass;
    const notices = lines.map((line, index) => ({ ...line, job: this.job, index }));
    const stops = await Promise.all(this.outputs.map((output) => deliver(output, notices, this.pass)));
    const sent = Math.min(lines.length, ...stops.map((stop) => stop?.task.index ?? Infinity));
    // A notice with a row of its own only clears an item, and is no window.
    const windows = lines.slice(0, sent).filter(({ row }) => !row);
    for (const { result } of windows) if (result.values) await withRetries(budget, () => this.metrics.publish(result));
    tally.add('WindowsEmitted', windows.length);
    return { sent, error: stops.find((stop) => stop?.error)?.error };
  }
}
