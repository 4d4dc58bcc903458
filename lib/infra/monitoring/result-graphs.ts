import { GraphWidget } from 'aws-cdk-lib/aws-cloudwatch';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Job } from '../../core/jobs/job.js';
import { paneLengthMs } from '../../core/windows/windowing.js';
import { resultMetric } from './data-source.js';
import { POINTS_SHOWN, startToShow } from './graph-range.js';

/** Each graph reads the table whenever it is refreshed. */
const MAX_TABLE_GRAPHS = 3;

/** Graphs of a job's first few values, drawn by the data source. */
export function tableGraphs(graph: Lambda, job: Job): GraphWidget[] {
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
