import { Duration } from 'aws-cdk-lib';
import { TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import type { Input } from '../../core/properties/input.js';
import { SECOND_MS } from '../../core/time/duration.js';
import type { Workers } from '../functions/workers.js';
import { MINUTE } from './metrics.js';

// A function publishes metrics only when it runs. An alarm that needs more data points than can arrive in its
// evaluation periods never fires, so each alarm's periods are sized here from the longest gap between two points.

interface Evaluation {
  readonly evaluationPeriods: number;
  readonly datapointsToAlarm: number;
}

export const FIVE_MINUTES: Duration = Duration.minutes(5);

/** An allowance for Lambda's back-off before it retries a batch. */
const RETRY_DELAY_SECONDS = 60;

/** The longest time between two invocations while there are records to read. */
export function batchGapSeconds(inputs: readonly Input[], { timeoutSeconds }: Workers): number {
  const windowSeconds = Math.max(...inputs.map(({ batchWindowSeconds }) => batchWindowSeconds));
  return windowSeconds + timeoutSeconds + RETRY_DELAY_SECONDS;
}

/** Fires on `datapoints` breaching periods, out of enough periods to hold that many at one every `gapSeconds`. */
export function repeated(datapoints: number, period: Duration, gapSeconds: number): Evaluation {
  const evaluationPeriods = Math.max(datapoints, Math.ceil((datapoints * gapSeconds) / period.toSeconds()));
  return { evaluationPeriods, datapointsToAlarm: datapoints };
}

/**
 * For five-minute periods of the emit function. Where it runs often, one bad run is forgiven; where it runs
 * rarely, one bad run already delays results by a whole interval. The alarm keeps its state between runs.
 */
export function perEmitRun(intervalMs: number): Evaluation & { readonly treatMissingData: TreatMissingData } {
  const periods = intervalMs < FIVE_MINUTES.toMilliseconds() ? 2 : 1;
  return { evaluationPeriods: periods, datapointsToAlarm: periods, treatMissingData: TreatMissingData.IGNORE };
}

/** Periods that cover `ms`. CloudWatch evaluates more than a day only in periods of an hour or longer. */
export function periodsCovering(ms: number): { readonly period: Duration; readonly count: number } {
  const period = ms <= Duration.days(1).toMilliseconds() ? MINUTE : Duration.hours(1);
  return { period, count: Math.ceil(ms / SECOND_MS / period.toSeconds()) };
}
