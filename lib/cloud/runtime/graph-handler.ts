import { isDeepStrictEqual } from 'node:util';
import { jobOf } from '../../core/catalog/definition.js';
import { readApplication } from '../../core/properties/application.js';
import { JOB_PREFIX, type PropertyGroups } from '../../core/properties/groups.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { isNamed, messageOf, UserError, unlessUserError } from '../../core/support/errors.js';
import { type InvocationContext, OutOfTimeError } from '../aws/budget.js';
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
import { definitionIn, readCatalog } from '../store/catalog.js';
import { openTable, type Table } from '../store/table.js';
import { tableNamedBy } from './table-settings.js';
import type { Wiring } from './wiring.js';

export type GraphHandler = (event: DataSourceEvent, context?: InvocationContext) => Promise<DataSourceAnswer>;

/** An alarm waits 4.5 s, a cold start included. A graph waits longer, but the event does not say which is asking. */
const READ_FOR_MS = 3500;
/** Kept back from the function's own timeout, to build and send the answer. */
const ANSWER_WITHIN_MS = 300;
const WAIT_FOR_SSM_MS = 1500;

/** A CloudWatch data source that answers from the table. It only reads, so jobs are as the catalog has them. */
export function createGraphHandler({ source, telemetry, openTable: open = openTable }: Wiring): GraphHandler {
  let opened: { settings: TableSettings; table: Table } | undefined;

  function tableOf(groups: PropertyGroups): Table {
    const settings = tableNamedBy(groups);
    if (!settings) throw new UserError('The properties could not be read, or their OutputTable0 names no table.');
    if (!opened || !isDeepStrictEqual(settings, opened.settings)) opened = { settings, table: open(settings) };
    return opened.table;
  }

  /** The last good properties, or a variable of the stack, also name the table. So trouble in SSM need not blank a graph. */
  async function readGroups(): Promise<PropertyGroups> {
    const fallback = source.lastGood?.groups ?? {};
    const read = (): Promise<{ groups: PropertyGroups }> => source.read();
    const reading = tableNamedBy(fallback) ? withDeadline(Date.now() + WAIT_FOR_SSM_MS, read) : read();
    return reading.then(
      ({ groups }) => groups,
      () => fallback,
    );
  }

  async function answer(request: GraphRequest, untilMs: number): Promise<DataSourceAnswer> {
    const { jobName, value, parts } = request;
    const groups = await withDeadline(untilMs, readGroups);
    const table = tableOf(groups);
    const catalog = await withDeadline(untilMs, () => readCatalog(table));
    const isStored = catalog?.definitions.some(({ name }) => name === jobName);
    if (!isStored && Object.hasOwn(groups, JOB_PREFIX + jobName)) return answerForNewJob(groups, request);
    const definition = definitionIn(table, catalog, jobName);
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

  return async (event, context) => {
    if (event.EventType === 'DescribeGetMetricData') return DESCRIPTION;
    const leftMs = (context?.getRemainingTimeInMillis?.() ?? Infinity) - ANSWER_WITHIN_MS;
    try {
      return await answer(requestOf(event), Date.now() + Math.min(READ_FOR_MS, leftMs));
    } catch (error) {
      if (error instanceof OutOfTimeError) telemetry.warn('A graph or an alarm could not be answered in time');
      else if (!(error instanceof UserError)) telemetry.error(error);
      return failureOf(error);
    }
  };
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
