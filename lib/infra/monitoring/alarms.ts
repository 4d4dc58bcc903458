import { Alarm, Stats, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { DIMENSIONS } from '../../cloud/telemetry/names.js';
import { emitIntervalMs } from '../../core/properties/application.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { batchGapSeconds, FIVE_MINUTES, perEmitRun, repeated } from './alarm-timing.js';
import { inputAlarms } from './input-alarms.js';
import { type Condition, functionMetric, MINUTE, type Monitored, windrowMetric } from './metrics.js';

/** How far behind a shard may be, on top of its batching window. */
const TOLERATED_LAG_SECONDS = 300;
/** Lambda gives Kafka's lag in records, not in time. This is ten of the largest batches. */
const TOLERATED_LAG_RECORDS = 100_000;

/** A cut waits up to a minute for the schedule and two for the watermark, and then takes time to write. */
const TOLERATED_FLUSH_SECONDS = 300;

/** Alarms by name. */
type Conditions = Record<string, Condition>;

const period = FIVE_MINUTES;

export function createAlarms(parent: Construct, monitored: Monitored, topic: ITopic | undefined): Alarm[] {
  const scope = new Construct(parent, 'Alarms');
  const conditions = {
    ...streamConditions(monitored),
    ...topicConditions(monitored),
    ...inputAlarms(scope, monitored),
    ...batchConditions(monitored),
    ...emitConditions(monitored),
    ...flushConditions(monitored),
    ...outputConditions(monitored),
  };
  return Object.entries(conditions).map(([name, condition]) => {
    const alarm = new Alarm(scope, name, {
      alarmName: alarmNameOf(monitored, name),
      threshold: 1,
      evaluationPeriods: 1,
      // A quiet stream publishes nothing.
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...condition,
    });
    if (topic) {
      alarm.addAlarmAction(new SnsAction(topic));
      alarm.addOkAction(new SnsAction(topic));
    }
    return alarm;
  });
}

export function alarmNameOf({ applicationName }: Monitored, id: string): string {
  return `${applicationName}-${id}`;
}

function toleratedLagSeconds({ application }: Monitored): number {
  return TOLERATED_LAG_SECONDS + Math.max(...application.inputs.map(({ batchWindowSeconds }) => batchWindowSeconds));
}

/** A silent Kafka partition holds the watermark back for its idle timeout. */
function toleratedWatermarkLagSeconds(monitored: Monitored): number {
  const idleSeconds = monitored.resources.topics.map(({ idleTimeoutMs }) => idleTimeoutMs / SECOND_MS);
  return toleratedLagSeconds(monitored) + Math.max(0, ...idleSeconds);
}

function streamConditions(monitored: Monitored): Conditions {
  const { application, workers, mappings } = monitored;
  if (mappings.streams.size === 0) return {};
  return {
    Lag: {
      alarmDescription: 'A shard is falling behind. Records that expire unread are lost.',
      metric: functionMetric(workers.aggregate, 'IteratorAge', { statistic: Stats.MAXIMUM }),
      threshold: toleratedLagSeconds(monitored) * SECOND_MS,
      ...repeated(3, MINUTE, batchGapSeconds(application.inputs, workers)),
    },
    DestinationDeliveryFailures: {
      alarmDescription: 'Lambda gave up on records and could not write them to the failure bucket.',
      metric: functionMetric(workers.aggregate, 'DestinationDeliveryFailures', { period }),
    },
  };
}

function topicConditions({ application, resources, workers }: Monitored): Conditions {
  if (resources.topics.length === 0) return {};
  return {
    KafkaLag: {
      alarmDescription: 'A topic is falling behind. Records that expire unread are lost.',
      metric: functionMetric(workers.aggregate, 'OffsetLag', { statistic: Stats.MAXIMUM }),
      threshold: TOLERATED_LAG_RECORDS,
      ...repeated(5, MINUTE, batchGapSeconds(application.inputs, workers)),
    },
  };
}

function batchConditions({ applicationName, application, workers }: Monitored): Conditions {
  const gapSeconds = batchGapSeconds(application.inputs, workers);
  return {
    Errors: {
      alarmDescription: 'The aggregate function keeps failing. Its batches wait and are retried.',
      metric: functionMetric(workers.aggregate, 'Errors'),
      ...repeated(3, MINUTE, gapSeconds),
    },
    Throttles: {
      alarmDescription: 'Lambda keeps throttling the aggregate function for lack of concurrency. Its batches wait.',
      metric: functionMetric(workers.aggregate, 'Throttles'),
      ...repeated(3, MINUTE, gapSeconds),
    },
    BatchesCutShort: {
      alarmDescription: 'Batches keep stopping early, on an error or for lack of time. The rest of each is retried.',
      metric: windrowMetric(applicationName, 'BatchesCutShort', { period }),
      ...repeated(3, period, gapSeconds),
    },
    Rejects: {
      alarmDescription: 'Rows were rejected and are not counted. windrow rejects lists them with their reasons.',
      metric: windrowMetric(applicationName, 'RowsRejected', { period }),
    },
    PropertiesRefused: {
      alarmDescription: 'The properties in SSM cannot be read or were refused. The last valid ones stay in use.',
      metric: windrowMetric(applicationName, 'PropertiesRefused', { period }),
      // The properties stay refused while the stream is quiet.
      treatMissingData: TreatMissingData.IGNORE,
    },
  };
}

function emitConditions(monitored: Monitored): Conditions {
  const { applicationName, application, workers } = monitored;
  const intervalMs = emitIntervalMs(application);
  if (!workers.emit || intervalMs === undefined) return {};
  return {
    EmitErrors: {
      alarmDescription: 'The emit function keeps failing. Closed windows wait in the table.',
      metric: functionMetric(workers.emit, 'Errors', { period }),
      ...perEmitRun(intervalMs),
    },
    EmitThrottles: {
      alarmDescription: 'Lambda keeps throttling the emit function for lack of concurrency. Closed windows wait.',
      metric: functionMetric(workers.emit, 'Throttles', { period }),
      ...perEmitRun(intervalMs),
    },
    EmitBacklog: {
      alarmDescription: 'The emit function keeps running out of time. Closed windows wait in the table.',
      metric: windrowMetric(applicationName, 'PassesCutShort', { period, statistic: Stats.MINIMUM }),
      ...perEmitRun(intervalMs),
    },
    WatermarkLag: {
      alarmDescription: 'A shard that lags is holding windows open.',
      metric: windrowMetric(applicationName, 'WatermarkLagSeconds', { period, statistic: Stats.MINIMUM }),
      threshold: toleratedWatermarkLagSeconds(monitored),
      // Runs may be further apart than a period, and the lag does not end between them.
      treatMissingData: TreatMissingData.IGNORE,
    },
    ...(application.jobs.some(({ metrics }) => metrics.length > 0) && {
      ResultMetricsDropped: {
        alarmDescription: "Results are missing from a job's graph: too many keys, or a time that CloudWatch refuses.",
        metric: windrowMetric(applicationName, 'ResultMetricsDropped', { period }),
      },
    }),
  };
}

/** With a journal, the emit function runs every minute, so these have a data point in each period. */
function flushConditions(monitored: Monitored): Conditions {
  const { applicationName, application, resources } = monitored;
  if (!resources.journal) return {};
  const gracesMs = application.jobs.map(({ graceMs, flushMs = 0 }) => (graceMs < flushMs ? graceMs : 0));
  return {
    FlushLag: {
      alarmDescription: "The table trails the stream by much more than a job's flush. Its rows wait in the journal.",
      metric: windrowMetric(applicationName, 'FlushLagSeconds', { period, statistic: Stats.MINIMUM }),
      threshold:
        toleratedWatermarkLagSeconds(monitored) + TOLERATED_FLUSH_SECONDS + Math.max(0, ...gracesMs) / SECOND_MS,
    },
    FlushErrors: {
      alarmDescription:
        "A job's flush keeps failing, perhaps on a missing or damaged segment. The log names the cause.",
      metric: windrowMetric(applicationName, 'FlushErrors', { period }),
      evaluationPeriods: 2,
    },
  };
}

function outputConditions({ applicationName, application, workers }: Monitored): Conditions {
  const gapSeconds = batchGapSeconds(application.inputs, workers);
  const conditions = application.outputs.map(({ id, emit }): [string, Condition] => [
    `${id}-Delayed`,
    {
      alarmDescription: `${id} keeps failing, or is too slow. Its results wait, and the log names the cause.`,
      metric: windrowMetric(applicationName, 'OutputDelayed', { period, dimensionsMap: { [DIMENSIONS.output]: id } }),
      ...(emit === 'final' ? perEmitRun(emitIntervalMs(application) ?? 0) : repeated(2, period, gapSeconds)),
      // Only a delay is published, so silence ends the alarm.
      treatMissingData: TreatMissingData.NOT_BREACHING,
    },
  ]);
  return Object.fromEntries(conditions);
}
