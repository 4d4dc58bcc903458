import { Duration } from 'aws-cdk-lib';
import { type AlarmProps, Metric, type MetricOptions, Stats } from 'aws-cdk-lib/aws-cloudwatch';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { DIMENSIONS, type MetricName, NAMESPACE } from '../../cloud/telemetry/names.js';
import type { Application } from '../../core/properties/application.js';
import type { Workers } from '../functions/workers.js';
import type { Mappings } from '../mappings/mappings.js';
import type { Resources } from '../resources/resources.js';

/** Everything that the dashboard and the alarms watch. */
export interface Monitored {
  readonly applicationName: string;
  readonly application: Application;
  readonly resources: Resources;
  readonly workers: Workers;
  readonly mappings: Mappings;
}

/** When an alarm fires. Unless it says otherwise, that is as soon as one period's value is 1 or more. */
export type Condition = Partial<AlarmProps> & Required<Pick<AlarmProps, 'alarmDescription' | 'metric'>>;

export const MINUTE: Duration = Duration.minutes(1);

/** These report a current value, so adding them up means nothing. All other metrics are counters. */
const GAUGES: readonly MetricName[] = ['JobWarnings', 'PropertiesRefused', 'WatermarkLagSeconds', 'FlushLagSeconds'];

export function windrowMetric(applicationName: string, metricName: MetricName, options: MetricOptions = {}): Metric {
  return new Metric({
    namespace: NAMESPACE,
    metricName,
    statistic: GAUGES.includes(metricName) ? Stats.MAXIMUM : Stats.SUM,
    period: MINUTE,
    ...options,
    dimensionsMap: { [DIMENSIONS.application]: applicationName, ...options.dimensionsMap },
  });
}

export function functionMetric(source: IFunction, metricName: string, options: MetricOptions = {}): Metric {
  return source.metric(metricName, { statistic: Stats.SUM, period: MINUTE, ...options });
}

export function mappingMetric(mappingId: string, metricName: string, options: MetricOptions = {}): Metric {
  return new Metric({
    namespace: 'AWS/Lambda',
    metricName,
    dimensionsMap: { EventSourceMappingUUID: mappingId },
    statistic: Stats.SUM,
    period: MINUTE,
    ...options,
  });
}
