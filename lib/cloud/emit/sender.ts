import type { StoredJob } from '../../core/jobs/job.js';
import { outputsOf } from '../../core/properties/application.js';
import type { ResultLine } from '../../core/results/result.js';
import { withRetries } from '../aws/retry.js';
import { outgoingResult, type Surroundings, sendTo } from '../output/connector.js';
import { ResultMetrics } from './result-metrics.js';

/** Sends one job's final results to its output streams and to CloudWatch. */
export class Sender {
  private readonly metrics: ResultMetrics;

  constructor(
    private readonly job: StoredJob,
    private readonly pass: Surroundings,
  ) {
    this.metrics = new ResultMetrics(pass.table, job, pass.telemetry, pass.tally);
  }

  /** Gives how many, from the start, have reached every output. If that is not all and there is no error, time ran short. */
  async send(results: readonly ResultLine[]): Promise<{ sent: number; error: unknown }> {
    const { application, budget, tally } = this.pass;
    const outgoing = results.map((result, index) => ({ ...outgoingResult(result), index }));
    const stops = await Promise.all(
      outputsOf(application, this.job, 'final').map((output) => sendTo(output, outgoing, { budget })),
    );
    const sent = Math.min(results.length, ...stops.map((stop) => stop?.task.index ?? Infinity));
    for (const result of results.slice(0, sent))
      if (result.values) await withRetries(budget, () => this.metrics.publish(result));
    tally.add('WindowsEmitted', sent);
    return { sent, error: stops.find((stop) => stop?.error)?.error };
  }
}
