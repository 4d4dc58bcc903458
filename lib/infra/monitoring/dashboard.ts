import { Stack, Token } from 'aws-cdk-lib';
import {
  Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IAlarm,
  type IMetric,
  type IWidget,
  LogQueryWidget,
  MathExpression,
  type Metric,
  PeriodOverride,
  Stats,
  TextWidget,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import { INDEXES } from '../../cloud/store/schema.js';
import { DIMENSIONS, type MetricName, REJECT_LOG_MESSAGE } from '../../cloud/telemetry/names.js';
import { REJECT_KINDS } from '../../core/records/reject-reason.js';
import { MONTH_HOURS, PRICE } from '../../prices.js';
import { alarmNameOf } from './alarms.js';
import { functionMetric, MINUTE, type Monitored, mappingMetric, windrowMetric } from './metrics.js';
import { resultGraphs, warnIfNeverPublished } from './result-graphs.js';

const FULL_WIDTH = 24;
const MINUTES_IN_A_MONTH = MONTH_HOURS * 60;

/** Answers three questions, the most urgent first, and then draws the jobs' own results. */
export function createDashboard(scope: Construct, monitored: Monitored, alarms: readonly IAlarm[]): Dashboard {
  const { applicationName, application } = monitored;
  const results = application.jobs.flatMap((job) => (job.rowColumns ? [] : resultGraphs(monitored, job)));
  for (const job of application.jobs) warnIfNeverPublished(scope, job);
  // By name, because emulators that skip alarms cannot resolve a reference to one.
  const named = alarms.map((alarm) => Alarm.fromAlarmName(alarm, 'ByName', alarmNameOf(monitored, alarm.node.id)));
  return new Dashboard(scope, 'Dashboard', {
    // Dashboards share their names across Regions.
    dashboardName: `${applicationName}-${Stack.of(scope).region}`,
    periodOverride: PeriodOverride.INHERIT,
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms: named, width: FULL_WIDTH, height: 3 })],
      ...section('Is it keeping up?', keepingUp(monitored)),
      ...section('Is anything lost or rejected?', losses(monitored)),
      ...section('What does it cost?', costs(monitored)),
      ...section('Results', results),
    ],
  });
}

/** A widget, or nothing where the application has no use for it. */
type Optional = IWidget | false | undefined;

function section(title: string, widgets: readonly Optional[]): IWidget[][] {
  const shown = widgets.flatMap((widget) => widget || []);
  if (shown.length === 0) return [];
  return [[new TextWidget({ markdown: `## ${title}`, width: FULL_WIDTH, height: 1 })], shown];
}

function graph(title: string, left: IMetric[], right: IMetric[] = []): GraphWidget {
  return new GraphWidget({ title, left, right, width: 8, leftYAxis: { min: 0 }, rightYAxis: { min: 0 } });
}

function windrowMetrics({ applicationName }: Monitored, ...names: MetricName[]): Metric[] {
  return names.map((name) => windrowMetric(applicationName, name));
}

function keepingUp(monitored: Monitored): Optional[] {
  const { aggregate, emit } = monitored.workers;
  const { streams, topics, outputs, journal } = monitored.resources;
  const maximumOf = (name: string): Metric[] => [functionMetric(aggregate, name, { statistic: Stats.MAXIMUM })];
  const durations = [Stats.p(50), Stats.p(99), Stats.MAXIMUM].map((statistic) =>
    functionMetric(aggregate, 'Duration', { statistic, label: statistic }),
  );
  return [
    streams.length > 0 && graph('Iterator age', maximumOf('IteratorAge')),
    topics.length > 0 && graph('Kafka records behind', maximumOf('OffsetLag')),
    graph('Records and rows', windrowMetrics(monitored, 'RecordsIn', 'RowsCounted', 'DuplicatesSkipped')),
    graph('Duration', durations),
    graph('Errors', [
      functionMetric(aggregate, 'Errors', { label: 'Aggregate function' }),
      ...(emit ? [functionMetric(emit, 'Errors', { label: 'Emit function' })] : []),
      ...windrowMetrics(monitored, 'BatchesCutShort'),
    ]),
    graph('Throttles', [
      windrowMetric(monitored.applicationName, 'Throttles', { label: "Windrow's calls" }),
      functionMetric(aggregate, 'Throttles', { label: 'Lambda' }),
    ]),
    emit && graph('Watermark lag', windrowMetrics(monitored, 'WatermarkLagSeconds')),
    journal &&
      graph(
        'How far the table trails, beyond flush',
        windrowMetrics(monitored, 'FlushLagSeconds'),
        windrowMetrics(monitored, 'FlushErrors'),
      ),
    (emit || outputs.length > 0) &&
      graph(
        'Output',
        [
          ...windrowMetrics(monitored, 'RecordsOut'),
          ...(emit ? windrowMetrics(monitored, 'WindowsEmitted', 'PassesCutShort') : []),
        ],
        outputs.map(({ settings: { id } }) =>
          windrowMetric(monitored.applicationName, 'OutputDelayed', {
            dimensionsMap: { [DIMENSIONS.output]: id },
            label: `${id} delayed`,
          }),
        ),
      ),
  ];
}

function losses(monitored: Monitored): Optional[] {
  const { applicationName, application, workers, mappings } = monitored;
  const byReason = REJECT_KINDS.map((kind) =>
    windrowMetric(applicationName, 'RowsRejected', { dimensionsMap: { [DIMENSIONS.reason]: kind }, label: kind }),
  );
  const undelivered = [...mappings.streams].flatMap(([id, mappingId]) => [
    mappingMetric(mappingId, 'OnFailureDestinationDeliveredEventCount', { label: `${id}: in the failure bucket` }),
    mappingMetric(mappingId, 'DroppedEventCount', { label: `${id}: dropped` }),
  ]);
  const unwritten = functionMetric(workers.aggregate, 'DestinationDeliveryFailures');
  return [
    graph('Rows rejected, by reason', [windrowMetric(applicationName, 'RowsRejected', { label: 'all' }), ...byReason]),
    undelivered.length > 0 && graph('Records that Lambda gave up on', [...undelivered, unwritten]),
    application.jobs.some(({ dedupe }) => dedupe) &&
      graph('Rows left out by dedupe', windrowMetrics(monitored, 'ProducerDuplicates')),
    graph('Jobs that may not fit their records', windrowMetrics(monitored, 'JobWarnings')),
    graph('Properties refused', windrowMetrics(monitored, 'PropertiesRefused')),
    workers.emit && graph('Result metrics dropped', windrowMetrics(monitored, 'ResultMetricsDropped')),
    new LogQueryWidget({
      title: 'Recent rejects',
      logGroupNames: [workers.aggregate, workers.emit].flatMap((worker) => worker?.logGroup.logGroupName ?? []),
      queryLines: [
        `filter message = "${REJECT_LOG_MESSAGE}"`,
        'fields @timestamp, job, kind, rows, shard, position',
        'sort @timestamp desc',
        'limit 50',
      ],
      width: FULL_WIDTH,
    }),
  ];
}

function costs(monitored: Monitored): IWidget[] {
  const { aggregate, memoryMb } = monitored.workers;
  const table = monitored.resources.table.resource;
  const consumed = (kind: 'Write' | 'Read', index?: string): Metric =>
    table.metric(`Consumed${kind}CapacityUnits`, {
      dimensionsMap: { TableName: table.tableName, ...(index && { GlobalSecondaryIndexName: index }) },
      label: `${kind}s${index ? ` to the ${index} index` : ''}`,
      statistic: Stats.SUM,
      period: MINUTE,
    });
  const writes = [consumed('Write'), ...INDEXES.map(({ name }) => consumed('Write', name))];
  const prices: [Metric, number][] = writes.map((metric) => [metric, PRICE.writeUnit]);
  const gb = Token.isUnresolved(memoryMb) ? 1 : memoryMb / 1024;
  return [
    graph('Writes', windrowMetrics(monitored, 'Writes', 'WriteConflicts')),
    graph('DynamoDB units', writes, [consumed('Read')]),
    graph('Dollars a month at this rate (us-east-1 prices)', [
      monthly('DynamoDB', [...prices, [consumed('Read'), PRICE.readUnit]]),
      monthly('Lambda', [
        [functionMetric(aggregate, 'Duration'), (gb * PRICE.lambdaGbSecond) / 1000],
        [functionMetric(aggregate, 'Invocations'), PRICE.lambdaRequest],
      ]),
    ]),
  ];
}

/** Projects a month's cost. Each metric is a sum over one minute, and is paired with its price per unit. */
function monthly(label: string, priced: readonly (readonly [Metric, number])[]): IMetric {
  const terms = priced.map(([metric, dollars], index) => ({ id: `${label.toLowerCase()}${index}`, metric, dollars }));
  return new MathExpression({
    label,
    expression: terms
      .map(({ id, dollars }) => `FILL(${id}, 0) * ${(dollars * MINUTES_IN_A_MONTH).toFixed(6)}`)
      .join(' + '),
    usingMetrics: Object.fromEntries(terms.map(({ id, metric }) => [id, metric])),
    period: MINUTE,
  });
}
