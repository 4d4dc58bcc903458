import { Duration, Stack, Tags } from 'aws-cdk-lib';
import {
  type Alarm,
  type CreateAlarmOptions,
  MathExpression,
  type MathExpressionOptions,
  type MathExpressionProps,
} from 'aws-cdk-lib/aws-cloudwatch';
import { ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { checkPeriod, shortestPeriodMs } from '../../cloud/graph/periods.js';
import { checkArguments, hasOneLine } from '../../cloud/graph/plot.js';
import type { Job } from '../../core/jobs/job.js';
import { UserError } from '../../core/support/errors.js';
import { grantTable } from '../functions/access.js';
import { createFunction, type FunctionSettings } from '../functions/function.js';
import type { LocatedTable } from '../resources/table.js';

/** CloudWatch passes on 20 arguments, and two name the job and the value. */
const MAX_KEY_PARTS = 18;

export interface ResultMetricOptions extends MathExpressionOptions {
  /**
   * The key, or each of its parts. An alarm on a job with a key needs one.
   * @default - a line for each of up to ten keys
   */
  readonly key?: string | readonly string[];
  /**
   * What each point is rolled up to: a multiple of a minute, and of the job's panes.
   * @default - the shortest that is both
   */
  readonly period?: Duration;
}

/** The function that CloudWatch calls for each `LAMBDA(…)` of a graph or an alarm. */
export function createDataSource(
  scope: Construct,
  table: LocatedTable,
  settings: FunctionSettings,
  environment: Record<string, string>,
): Lambda {
  const graph = createFunction(scope, 'graph', settings, {
    description: 'Windrow: answers CloudWatch graphs and alarms from the results table',
    // One whole CPU, since an answer is due within seconds.
    memorySize: 1769,
    timeout: Duration.seconds(10),
    environment,
  });
  grantTable(graph, table, 'graph');
  graph.addPermission('CloudWatch', {
    principal: new ServicePrincipal('lambda.datasource.cloudwatch.amazonaws.com'),
    sourceAccount: Stack.of(scope).account,
  });
  // The console lists the functions with this tag as data sources.
  Tags.of(graph).add('cloudwatch:datasource', 'custom', { includeResourceTypes: ['AWS::Lambda::Function'] });
  return graph;
}

/** Mistakes are thrown at synth, so that they do not first show as errors on a deployed graph. */
export function resultMetric(
  graph: Lambda,
  job: Job,
  value: string,
  options: ResultMetricOptions = {},
): MathExpression {
  const { key = [], period = Duration.millis(shortestPeriodMs(job)), ...rest } = options;
  const parts = typeof key === 'string' ? [key] : key;
  checkArguments(job, value, parts.length);
  if (parts.length > MAX_KEY_PARTS || [value, ...parts].some((text) => /[\r\n]/.test(text)))
    throw new UserError(`CloudWatch cannot pass on a line break, or a key of over ${MAX_KEY_PARTS} parts.`);
  const expression = `LAMBDA(${[graph.functionName, job.name, value, ...parts].map(quoted).join(', ')})`;
  const isOneLine = hasOneLine(job, value, parts.length);
  // An empty label lets each of several lines show its own, which is its key.
  const label = isOneLine ? [value, ...parts].join(' ') : '';
  return new DataSourceExpression({ expression, period, label, ...rest }, job, isOneLine);
}

class DataSourceExpression extends MathExpression {
  // The CDK takes each word within the quotes for the id of a metric, and would warn that there is none.
  override readonly warnings: undefined = undefined;
  override readonly warningsV2: undefined = undefined;

  constructor(
    props: MathExpressionProps,
    private readonly job: Job,
    private readonly isOneLine: boolean,
  ) {
    super(props);
    checkPeriod(job, this.period.toMilliseconds());
    if (this.period.toSeconds() % 60 !== 0)
      throw new UserError(`period is ${this.period.toHumanString()}: give whole minutes.`);
  }

  /** An expression that uses this one calls this too, with its own period, which is five minutes by default. */
  override with(options: MathExpressionOptions): MathExpression {
    const { expression, label, color, period, searchAccount, searchRegion } = super.with(options);
    const props = { expression, label, color, period, searchAccount, searchRegion };
    return new DataSourceExpression(props, this.job, this.isOneLine);
  }

  override createAlarm(scope: Construct, id: string, props: CreateAlarmOptions): Alarm {
    if (this.isOneLine) return super.createAlarm(scope, id, props);
    throw new UserError(`An alarm watches one line, so give metricResult a key of the job ${this.job.name}.`);
  }
}

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}
