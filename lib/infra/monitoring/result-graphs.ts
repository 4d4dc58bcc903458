import { Duration } from 'aws-cdk-lib';
import { CustomWidget, GraphWidget, type IWidget, MathExpression, Stats } from 'aws-cdk-lib/aws-cloudwatch';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { OLDEST_METRIC_MS } from '../../cloud/emit/result-metrics.js';
import { hasCurrentValues } from '../../cloud/graph/current-values.js';
import { DIMENSIONS, RESULTS_NAMESPACE } from '../../cloud/telemetry/names.js';
import type { Job } from '../../core/jobs/job.js';
import type { ResultColumn } from '../../core/jobs/results.js';
import { JOB_PREFIX } from '../../core/properties/groups.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import { paneLengthMs } from '../../core/windows/windowing.js';
import { warn } from '../notes.js';
import { resultMetric } from './data-source.js';
import type { Monitored } from './metrics.js';

const POINTS_SHOWN = 60;
const DASHBOARD_RANGE_MS = 3 * HOUR_MS;
/** 15 months, which is as far back as CloudWatch keeps its own metrics. */
const LONGEST_RANGE_MS = 455 * DAY_MS;
/** Each graph reads the table whenever it is refreshed. */
const MAX_TABLE_GRAPHS = 3;

/** The dashboard's graphs and tables of one job's results. */
export function resultGraphs({ applicationName, workers: { graph } }: Monitored, job: Job): IWidget[] {
  return [
    ...(graph && hasCurrentValues(job) ? [currentValues(graph, job)] : []),
    ...(graph && job.windowing.hasTime ? tableGraphs(graph, job) : []),
    ...publishedGraphs(applicationName, job),
  ];
}

/** The console calls the function with the viewer's own permissions. */
function currentValues({ functionArn }: Lambda, { name }: Job): IWidget {
  const title = `${name}: now, from the table`;
  return new CustomWidget({
    functionArn,
    title,
    params: { job: name },
    width: 12,
    height: 10,
    updateOnResize: false,
    updateOnTimeRangeChange: false,
  });
}

/** Graphs of a job's first few values, drawn by the data source. */
function tableGraphs(graph: Lambda, job: Job): GraphWidget[] {
  const values = drawableValuesOf(job).slice(0, MAX_TABLE_GRAPHS);
  return values.map((value) => {
    const metric = resultMetric(graph, job, value);
    // Months are drawn at a period of one day, so there the pane is the longer.
    const pointMs = Math.max(metric.period.toMilliseconds(), paneLengthMs(job.windowing));
    return new GraphWidget({
      title: `${job.name}: ${value}, from the table`,
      left: [metric],
      period: metric.period,
      // Whole periods would be answered as for an alarm, without the window that is still filling.
      start: startToShow((POINTS_SHOWN - 0.5) * pointMs),
      width: 24 / values.length,
    });
  });
}

/** Only the data can say whether a value is a number, so those that are often text are drawn only if there is no other. */
function drawableValuesOf({ results }: Job): string[] {
  const computed = results.columns.filter(({ name, aggregates }) => aggregates.length > 0 && !/[\r\n]/.test(name));
  const numeric = computed.filter(
    ({ definition, aggregates }) =>
      !aggregates.some((each) => each.isOftenText && definition.startsWith(each.definition)),
  );
  const names = (numeric.length > 0 ? numeric : computed).map(({ name }) => name);
  return numeric.length > 0 ? names : ['rows', ...names];
}

/** A graph for each value that a job publishes as a metric, with a line for each key. */
function publishedGraphs(applicationName: string, job: Job): GraphWidget[] {
  const rangeMs = rangeMsOf(job);
  const seconds = periodMsOf(job, rangeMs) / SECOND_MS;
  const period = Duration.seconds(seconds);
  const { application, job: jobDimension, key } = DIMENSIONS;
  return job.results.columns
    .filter(({ name }) => job.metrics.includes(name))
    .map((column) => {
      const terms = [
        `{${quoted(RESULTS_NAMESPACE)},${application},${jobDimension},${key}}`,
        `${application}=${quoted(applicationName)}`,
        `${jobDimension}=${quoted(job.name)}`,
        `MetricName=${quoted(column.name)}`,
      ];
      const expression = `SEARCH('${terms.join(' ')}', '${statisticOf(column)}', ${seconds})`;
      return new GraphWidget({
        title: `${job.name}: ${column.name}`,
        left: [new MathExpression({ expression, label: `\${PROP('Dim.${key}')}`, period })],
        period,
        start: startToShow(rangeMs),
        width: 12,
      });
    });
}

/** Never a sum: a window is published again after a late row or a failure, and would then count twice. */
function statisticOf({ definition, aggregates }: ResultColumn): string {
  // A value that is worked out from aggregates can go either way with a late row.
  const { trend } = aggregates.find((aggregate) => aggregate.definition === definition) ?? {};
  return trend ? { rises: Stats.MAXIMUM, falls: Stats.MINIMUM }[trend] : Stats.AVERAGE;
}

/** A metric is stamped with its window's start, and CloudWatch refuses one that is too old. */
export function warnIfNeverPublished(scope: Construct, job: Job): void {
  if (job.metrics.length === 0 || spacingOf(job).lengthMs + job.graceMs < OLDEST_METRIC_MS) return;
  const advice =
    'these windows close 14 days or more after they start, and CloudWatch takes no metric that old; remove it, as the dashboard draws the job from the table';
  warn(scope, `metricsTooOld:${job.name}`, {
    group: JOB_PREFIX + job.name,
    key: 'metrics',
    value: job.metrics.join(', '),
    advice,
  });
}

/** The `start` of a graph that should reach this far back. Undefined if the dashboard's own range does. */
function startToShow(rangeMs: number): string | undefined {
  if (rangeMs <= DASHBOARD_RANGE_MS) return undefined;
  const minutes = Math.ceil(Math.min(rangeMs, LONGEST_RANGE_MS) / MINUTE_MS);
  return minutes % 60 === 0 ? `-PT${minutes / 60}H` : `-PT${minutes}M`;
}

/** How far apart a job's windows start, and how long each lasts. A session lasts at least its gap. */
function spacingOf({ windowing }: Job): { stepMs: number; lengthMs: number } {
  if (!windowing.hasTime) return { stepMs: MINUTE_MS, lengthMs: 0 };
  const { startMs, endMs } = windowing.spanOf(0);
  return { stepMs: windowing.spanOf(1).startMs - startMs, lengthMs: endMs - startMs };
}

/** Even the newest point is as old as its window is long, so the range reaches back past that. */
function rangeMsOf(job: Job): number {
  const { stepMs, lengthMs } = spacingOf(job);
  const ageMs = job.windowing.hasTime ? lengthMs + job.graceMs + (job.flushMs ?? 0) : 0;
  return ageMs + delayToAppearMs(ageMs) + POINTS_SHOWN * Math.max(stepMs, MINUTE_MS);
}

/** How long CloudWatch can take to show a point that is this old when it is published. */
function delayToAppearMs(ageMs: number): number {
  if (ageMs >= DAY_MS) return 2 * DAY_MS;
  return ageMs >= 3 * HOUR_MS ? 2 * HOUR_MS : 0;
}

/** The longest period that gives each window a point of its own, of those that CloudWatch answers over the range. */
function periodMsOf(job: Job, rangeMs: number): number {
  const unitMs = resolutionMs(rangeMs);
  return Math.max(1, Math.floor(Math.min(spacingOf(job).stepMs, DAY_MS) / unitMs)) * unitMs;
}

/** A period that is no multiple of this returns nothing. Seconds would serve only ranges of under three hours. */
function resolutionMs(rangeMs: number): number {
  if (rangeMs >= 63 * DAY_MS) return HOUR_MS;
  return rangeMs >= 15 * DAY_MS ? 5 * MINUTE_MS : MINUTE_MS;
}

function quoted(text: string): string {
  return `"${text.replace(/["'\\()]/g, '\\$&')}"`;
}
