import { ComparisonOperator, MathExpression, Metric, Stats, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import type { Input, KinesisInput } from '../../core/properties/input.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { warn } from '../notes.js';
import { isForeign, type LocatedStream } from '../resources/stream.js';
import { batchGapSeconds, FIVE_MINUTES, periodsCovering } from './alarm-timing.js';
import { type Condition, type Monitored, mappingMetric, windrowMetric } from './metrics.js';

const period = FIVE_MINUTES;
/** A record can fall at the end of one period, and the metric of its poll can be published late. */
const SPARE_PERIODS = 2;

/** The alarms that each input has for itself, by name. */
export function inputAlarms(scope: Construct, monitored: Monitored): Record<string, Condition> {
  const alarms: Record<string, Condition> = {};
  for (const input of monitored.application.inputs) {
    const { id, silenceAlarmMs } = input;
    const mappingId = monitored.mappings.streams.get(id);
    const stream = monitored.resources.streams.find(({ settings }) => settings.id === id);
    if (stream && mappingId) {
      alarms[`FailureDestination-${id}`] = undelivered(id, mappingId);
      // A stream's metrics are published only in its owner's account.
      if (!isForeign(scope, stream)) alarms[`NotPolling-${id}`] = notPolling(monitored, stream, mappingId);
    }
    if (silenceAlarmMs !== undefined) alarms[`Silence-${id}`] = silence(scope, monitored, input, silenceAlarmMs);
  }
  return alarms;
}

function undelivered(id: string, mappingId: string): Condition {
  return {
    alarmDescription: `Lambda gave up on records of ${id}, so they are not counted. Look in the failure bucket.`,
    metric: new MathExpression({
      expression: 'FILL(kept, 0) + FILL(dropped, 0)',
      usingMetrics: {
        kept: mappingMetric(mappingId, 'OnFailureDestinationDeliveredEventCount', { period }),
        dropped: mappingMetric(mappingId, 'DroppedEventCount', { period }),
      },
      period,
    }),
  };
}

/** A mapping that has stopped does not invoke the function, so it shows neither lag nor errors. */
function notPolling(
  monitored: Monitored,
  { settings: input, resource }: LocatedStream<KinesisInput>,
  mappingId: string,
): Condition {
  const incoming = new Metric({
    namespace: 'AWS/Kinesis',
    metricName: 'IncomingRecords',
    dimensionsMap: { StreamName: resource.streamName },
    statistic: Stats.SUM,
    period,
  });
  return {
    alarmDescription:
      `The stream of ${input.id} takes records, and its mapping reads none. Records that expire unread are lost. ` +
      "windrow status --stack shows the mapping's state.",
    // A period is 1 if records came and none was polled, and 0 if any was polled. A period with neither repeats the
    // one before it, so that a single unread record on a quiet stream is enough.
    metric: new MathExpression({
      expression: 'FILL(IF(FILL(incoming, 0) + FILL(polled, 0) > 0, FILL(polled, 0) == 0), REPEAT)',
      usingMetrics: { incoming, polled: mappingMetric(mappingId, 'PolledEventCount', { period }) },
      period,
    }),
    evaluationPeriods: Math.ceil(batchGapSeconds([input], monitored.workers) / period.toSeconds()) + SPARE_PERIODS,
    treatMissingData: TreatMissingData.IGNORE,
  };
}

/** For inputs whose own traffic cannot be seen, the user says how long a quiet spell may be. */
function silence(scope: Construct, monitored: Monitored, input: Input, silenceMs: number): Condition {
  const { applicationName, application, mappings } = monitored;
  const { period, count } = periodsCovering(silenceMs + batchGapSeconds([input], monitored.workers) * SECOND_MS);
  const mappingId = mappings.streams.get(input.id);
  // A Kafka mapping has metrics of its own only with provisioned pollers.
  const records = mappingId
    ? mappingMetric(mappingId, 'PolledEventCount', { period })
    : windrowMetric(applicationName, 'RecordsIn', { period });
  if (!mappingId && application.inputs.length > 1) {
    const advice =
      "a topic's source.silence.alarm watches the records of all inputs together, so it fires only when all are " +
      'silent; to watch this topic alone, give it an application of its own';
    warn(scope, 'silence', { group: input.id, advice });
  }
  return {
    alarmDescription:
      `No record of ${input.id} has been read for longer than source.silence.alarm. Its producers or its mapping ` +
      "have stopped. windrow status --stack shows the mapping's state.",
    // Without FILL, CloudWatch would take older data points in place of the missing ones, and fire later.
    metric: new MathExpression({ expression: 'FILL(records, 0)', usingMetrics: { records }, period }),
    comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
    threshold: 1,
    evaluationPeriods: count,
    treatMissingData: TreatMissingData.BREACHING,
  };
}
