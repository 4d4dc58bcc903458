import { Names, Stack } from 'aws-cdk-lib';
import {
  type Alarm,
  type Dashboard,
  type MathExpression,
  type Metric,
  type MetricOptions,
  Stats,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import type { Grant, IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import type { MetricName } from '../cloud/telemetry/names.js';
import type { Job } from '../core/jobs/job.js';
import { emitIntervalMs } from '../core/properties/application.js';
import { OUTPUT_PREFIX } from '../core/properties/groups.js';
import { UserError } from '../core/support/errors.js';
import {
  allow,
  grantOutput,
  grantProperties,
  grantStream,
  grantTable,
  grantTableDirectly,
} from './functions/access.js';
import { createWorkers } from './functions/workers.js';
import { createMappings } from './mappings/mappings.js';
import { createAlarms } from './monitoring/alarms.js';
import { createDashboard } from './monitoring/dashboard.js';
import { type ResultMetricOptions, resultMetric } from './monitoring/data-source.js';
import { functionMetric, type Monitored, windrowMetric } from './monitoring/metrics.js';
import { loadApplication } from './props/properties.js';
import type { WindrowProps } from './props/props.js';
import { namingProps } from './props/typed-props.js';
import { dataOptionsOf } from './resources/data-options.js';
import {
  createOwnerStacks,
  explainOtherAccounts,
  type ForeignStream,
  foreignStreams,
} from './resources/other-accounts.js';
import { locateResources, type Resources } from './resources/resources.js';

/** A role's name holds this, a Region and the function's kind, in 64 characters. */
const MAX_NAME_LENGTH = 36;

/** Exact windowed aggregates from Kinesis streams or Kafka topics, in a DynamoDB table. */
export class Windrow extends Construct {
  /** Unique to this construct. It is the `service` dimension of every metric, and begins the name of every alarm. */
  readonly applicationName: string;
  /** The SSM path that holds the property groups. */
  readonly propertiesPath: string;
  /** The results. */
  readonly table: ITable;
  /** The Kinesis inputs and outputs, by group id such as `InputStream0`. */
  readonly streams: Readonly<Record<string, IStream>>;
  /** The tables of DynamoDB outputs, by the output's name. Grant your readers access to these. */
  readonly outputTables: Readonly<Record<string, ITable>>;
  /** Adds each batch to the table. */
  readonly aggregateFunction: Lambda;
  /** Flushes and emits closed windows. It exists only if there is a journal, a `final` output or a job with `metrics`. */
  readonly emitFunction: Lambda | undefined;
  /** Gives CloudWatch the results for its graphs, alarms and tables. It exists only if a job aggregates. */
  readonly graphFunction: Lambda | undefined;
  /** Holds the Kinesis records that Lambda could not deliver. Kafka inputs have none. */
  readonly failureBucket: IBucket | undefined;
  /** Holds the segments of jobs with `flush`. */
  readonly journalBucket: IBucket | undefined;
  /** The same, as `OutputTable0/journal` takes it. Give that to any later stack that uses this table. */
  readonly journalLocation: string | undefined;
  readonly alarms: readonly Alarm[];
  readonly dashboard: Dashboard;

  private readonly jobs: readonly Job[];
  private readonly resources: Resources;
  private readonly foreign: readonly ForeignStream[];

  constructor(scope: Construct, id: string, props: WindrowProps) {
    super(scope, id);
    const applicationName = Names.uniqueResourceName(this, { maxLength: MAX_NAME_LENGTH, separator: '-' });
    const propertiesPath = `/windrow/${applicationName}`;
    const monitored = namingProps(props, () => assemble(this, props, applicationName, propertiesPath));
    const { application, resources, workers, mappings } = monitored;

    this.jobs = application.jobs;
    this.applicationName = applicationName;
    this.propertiesPath = propertiesPath;
    this.resources = resources;
    this.table = resources.table.resource;
    this.streams = Object.fromEntries(
      [...resources.streams, ...resources.outputs.flatMap(({ stream }) => stream ?? [])].map((stream) => [
        stream.settings.id,
        stream.resource,
      ]),
    );
    this.outputTables = Object.fromEntries(
      resources.outputs.flatMap(({ settings, table }) =>
        table ? [[settings.id.slice(OUTPUT_PREFIX.length), table]] : [],
      ),
    );
    this.aggregateFunction = workers.aggregate;
    this.emitFunction = workers.emit;
    this.graphFunction = workers.graph;
    this.failureBucket = mappings.failures;
    this.journalBucket = resources.journal?.bucket;
    this.journalLocation = resources.journal?.location;
    this.alarms = createAlarms(this, monitored, props.alarmTopic);
    this.dashboard = createDashboard(this, monitored, this.alarms);
    this.foreign = foreignStreams(this, resources, workers.emit !== undefined);
    explainOtherAccounts(this, resources, this.foreign);
  }

  /** The stream of `InputStream0`, for producers to write to. Throws if that input is not Kinesis. */
  get stream(): IStream {
    const stream = this.streams.InputStream0;
    if (!stream) throw new UserError(`${this.node.path} has no Kinesis stream as InputStream0; see its streams.`);
    return stream;
  }

  /** Lets `grantee` read results with `windrow/reader`, or with DynamoDB's own API. */
  grantRead(grantee: IGrantable): Grant {
    return grantTableDirectly(grantee, this.resources.table, 'reader');
  }

  /** Lets `grantee` run `windrow backfill --stack`. For `s3://` input, also let it list and read that bucket. */
  grantBackfill(grantee: IGrantable): Grant {
    // The command finds the stack's properties, reads its streams, writes its table, and sends `updates`.
    const { streams, outputs, table } = this.resources;
    allow(grantee, ['cloudformation:DescribeStacks', 'cloudformation:ListStackResources'], Stack.of(this).stackId);
    grantProperties(grantee, this, this.propertiesPath);
    for (const stream of streams) grantStream(grantee, stream, 'probe');
    for (const output of outputs) if (output.settings.emit === 'updates') grantOutput(grantee, output, 'write');
    return grantTable(grantee, table, 'backfill');
  }

  /**
   * Adds to the app what the owners of streams in other accounts must deploy first: a stack for each account and
   * Region, with the resource policies and the consumers. Call it once. With no such stream it adds nothing.
   */
  createOwnerStacks(): Stack[] {
    return createOwnerStacks(this, this.applicationName, this.foreign);
  }

  /** A job's results, read from the table when a graph or an alarm asks. `value` names a column, or is `rows`. */
  metricResult(jobName: string, value: string, options?: ResultMetricOptions): MathExpression {
    const windowed = this.jobs.filter(({ windowing }) => windowing.hasTime);
    const job = windowed.find(({ name }) => name === jobName);
    if (job && this.graphFunction) return resultMetric(this.graphFunction, job, value, options);
    const names = windowed.map(({ name }) => name).join(', ') || 'none';
    throw new UserError(
      `${this.node.path} has no job ${JSON.stringify(jobName)} with windows to draw. It has ${names}.`,
    );
  }

  /** One of Windrow's metrics. By default it gives each minute's sum for a counter, and its maximum for a gauge. */
  metric(metricName: MetricName, options?: MetricOptions): Metric {
    return windrowMetric(this.applicationName, metricName, options);
  }

  /** Records delivered to the aggregate function, redeliveries included. */
  metricRecordsIn(options?: MetricOptions): Metric {
    return this.metric('RecordsIn', options);
  }

  /** Rows added to results. */
  metricRowsCounted(options?: MetricOptions): Metric {
    return this.metric('RowsCounted', options);
  }

  /** Rows that were delivered again, and skipped because they had been counted already. */
  metricDuplicatesSkipped(options?: MetricOptions): Metric {
    return this.metric('DuplicatesSkipped', options);
  }

  /** Rows rejected, for any reason. */
  metricRowsRejected(options?: MetricOptions): Metric {
    return this.metric('RowsRejected', options);
  }

  /** How many seconds the closing of windows is behind the clock. Published only if there is an `emitFunction`. */
  metricWatermarkLag(options?: MetricOptions): Metric {
    return this.metric('WatermarkLagSeconds', options);
  }

  /** By how many seconds more than its `flush` the table trails the stream, for the job that is furthest behind. */
  metricFlushLag(options?: MetricOptions): Metric {
    return this.metric('FlushLagSeconds', options);
  }

  /** How many milliseconds the slowest Kinesis shard is behind. */
  metricIteratorAge(options?: MetricOptions): Metric {
    return functionMetric(this.aggregateFunction, 'IteratorAge', { statistic: Stats.MAXIMUM, ...options });
  }
}

/** Everything but the alarms and the dashboard, which watch it. */
function assemble(scope: Construct, props: WindrowProps, applicationName: string, propertiesPath: string): Monitored {
  const application = loadApplication(scope, props);
  const settings = {
    ...props,
    ...dataOptionsOf(props),
    applicationName,
    propertiesPath,
    emitIntervalMs: emitIntervalMs(application),
    hasGraphs: application.jobs.some(({ rowColumns }) => !rowColumns),
  };
  const resources = locateResources(scope, application, props);
  const workers = createWorkers(scope, resources, settings);
  const mappings = createMappings(scope, resources, workers, settings);
  return { applicationName, application, resources, workers, mappings };
}
