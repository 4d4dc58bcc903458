import { Logger } from '@aws-lambda-powertools/logger';
import { MetricResolution, Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import { messageOf } from '../../core/support/errors.js';
import { DIMENSIONS, NAMESPACE, RESULTS_NAMESPACE } from './names.js';
import type { Telemetry } from './telemetry.js';

/** JSON logs and embedded metrics on standard output, which Lambda forwards. */
export function cloudWatchTelemetry(serviceName: string): Telemetry {
  const logger = new Logger({ serviceName });
  const metrics = new Metrics({ namespace: NAMESPACE, serviceName });
  const results = new Metrics({ namespace: RESULTS_NAMESPACE, serviceName });
  return {
    warn: (message, details = {}) => logger.warn(message, details),
    // Not the error itself: a failed condition carries the item, and with it users' keys.
    error: (error) => logger.error(messageOf(error), { errorType: error instanceof Error ? error.name : typeof error }),
    publish({ counts, rejects, delayedOutputs }) {
      for (const [name, value] of counts) {
        metrics.addMetric(name, name.endsWith('Seconds') ? MetricUnit.Seconds : MetricUnit.Count, value);
      }
      metrics.publishStoredMetrics();
      for (const [kind, rows] of rejects) {
        metrics
          .addDimension(DIMENSIONS.reason, kind)
          .addMetric('RowsRejected', MetricUnit.Count, rows)
          .publishStoredMetrics();
      }
      for (const id of delayedOutputs)
        metrics
          .addDimension(DIMENSIONS.output, id)
          .addMetric('OutputDelayed', MetricUnit.Count, 1)
          .publishStoredMetrics();
    },
    publishResult({ job, key, timeMs, values }) {
      results.setTimestamp(timeMs).addDimension(DIMENSIONS.job, job).addDimension(DIMENSIONS.key, key);
      for (const [name, value] of values) results.addMetric(name, MetricUnit.NoUnit, value, MetricResolution.High);
      results.publishStoredMetrics();
    },
  };
}
