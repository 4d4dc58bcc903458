import { jobOf } from '../../core/catalog/definition.js';
import { readApplication } from '../../core/properties/application.js';
import type { PropertyGroups } from '../../core/properties/groups.js';
import { isNamed, messageOf, UserError, unlessUserError } from '../../core/support/errors.js';
import { type InvocationContext, OutOfTimeError } from '../aws/budget.js';
import { hasCurrentValues, readCurrentValues } from '../graph/current-values.js';
import { draw } from '../graph/draw.js';
import { checkPeriod, filledPeriodsOf, periodsOf } from '../graph/periods.js';
import { checkArguments, hasOneLine } from '../graph/plot.js';
import {
  answerOf,
  type DataSourceAnswer,
  type DataSourceEvent,
  DESCRIPTION,
  type GraphRequest,
  metricResultOf,
  requestOf,
  TIMED_OUT,
} from '../graph/protocol.js';
import { withDeadline } from '../graph/read-limit.js';
import { filledUntilMs, mayBeAlarm } from '../graph/time-range.js';
import { isWidgetEvent, WIDGET_DESCRIPTION, type WidgetEvent, widgetTable, widgetText } from '../graph/widget.js';
import { JobFinder } from './job-finder.js';
import type { Wiring } from './wiring.js';

export type GraphHandler = (
  event: DataSourceEvent | WidgetEvent,
  context?: InvocationContext,
) => Promise<DataSourceAnswer | typeof WIDGET_DESCRIPTION | string>;

/** An alarm waits 4.5 s, a cold start included. A graph waits longer, but the event does not say which is asking. */
const READ_FOR_MS = 3500;
/** A widget has no such limit. */
const WIDGET_READ_FOR_MS = 8000;
/** Kept back from the function's own timeout, to build and send the answer. */
const ANSWER_WITHIN_MS = 300;

/** Answers CloudWatch from the table, as a data source for graphs and alarms, and as a dashboard's custom widget. */
export function createGraphHandler(wiring: Wiring): GraphHandler {
  const jobs = new JobFinder(wiring);
  const report = (error: unknown): unknown => {
    if (error instanceof OutOfTimeError) wiring.telemetry.warn('A graph or an alarm could not be answered in time');
    else if (!(error instanceof UserError)) wiring.telemetry.error(error);
    return error;
  };

  return async (event, context) => {
    const leftMs = (context?.getRemainingTimeInMillis?.() ?? Infinity) - ANSWER_WITHIN_MS;
    if (!isWidgetEvent(event))
      return answerGraph(jobs, event, Date.now() + Math.min(READ_FOR_MS, leftMs)).catch((error) =>
        failureOf(report(error)),
      );
    if (event.describe) return WIDGET_DESCRIPTION;
    return answerWidget(jobs, event, Date.now() + Math.min(WIDGET_READ_FOR_MS, leftMs)).catch((error) =>
      widgetText(report(error) instanceof OutOfTimeError ? 'The table could not be read in time.' : messageOf(error)),
    );
  };
}

async function answerGraph(jobs: JobFinder, event: DataSourceEvent, untilMs: number): Promise<DataSourceAnswer> {
  if (event.EventType === 'DescribeGetMetricData') return DESCRIPTION;
  const request = requestOf(event);
  const { jobName, value, parts } = request;
  const found = await jobs.find(jobName, untilMs);
  if ('groups' in found) return answerForNewJob(found.groups, request);
  const { table, definition } = found;
  const job = jobOf(definition);
  checkArguments(job, value, parts.length);
  const isForAlarm = mayBeAlarm(request, Date.now());
  // CloudWatch's clock can be a little ahead of this one.
  const nowMs = Math.max(Date.now(), request.endMs);
  const periods = isForAlarm
    ? filledPeriodsOf(job, request, await withDeadline(untilMs, () => filledUntilMs(table, job, nowMs)))
    : periodsOf(job, request);
  const plot = { job, definition, value, periods };
  const { series, isLate } = await draw(table, plot, parts, untilMs);
  const mayBeWatched = isForAlarm && hasOneLine(job, value, parts.length);
  // What was left unread must not pass for a time with no rows.
  if (isLate && (mayBeWatched || series.every(({ points }) => points.size === 0))) throw new OutOfTimeError();
  return answerOf(plot, series, mayBeWatched);
}

async function answerWidget(jobs: JobFinder, event: WidgetEvent, untilMs: number): Promise<string> {
  const found = await jobs.find(String(event.job ?? event.widgetContext?.params?.job), untilMs);
  if ('groups' in found) return widgetText('No record has reached this job yet.');
  const job = jobOf(found.definition);
  if (!hasCurrentValues(job))
    throw new UserError(`The job ${job.name} is neither a total nor a ranking. Draw it as a graph.`);
  return widgetTable(job, await readCurrentValues(found.table, job, found.definition, untilMs));
}

/** No record has reached the job yet. A mistake is still reported, and an alarm still gets its line, with no points. */
function answerForNewJob(groups: PropertyGroups, { jobName, value, parts, periodMs }: GraphRequest): DataSourceAnswer {
  const job = unlessUserError(() => readApplication(groups))?.jobs.find(({ name }) => name === jobName);
  if (job) {
    checkArguments(job, value, parts.length);
    checkPeriod(job, periodMs);
  }
  const hasLine = job ? hasOneLine(job, value, parts.length) : parts.length > 0;
  return { MetricDataResults: hasLine ? [metricResultOf({ key: parts, points: new Map(), isPartial: false })] : [] };
}

function failureOf(error: unknown): DataSourceAnswer {
  if (error instanceof OutOfTimeError) return TIMED_OUT;
  if (error instanceof UserError) return { Error: { Code: 'Validation', Value: error.message } };
  return {
    Error: { Code: isNamed(error, 'AccessDeniedException') ? 'Forbidden' : 'InternalError', Value: messageOf(error) },
  };
}
