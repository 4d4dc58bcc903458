import { UserError } from '../../core/support/errors.js';
import { EARLIEST_MS, LATEST_MS } from '../../core/time/civil.js';
import { SECOND_MS } from '../../core/time/duration.js';
import type { Plot, Series } from './plot.js';
import type { TimeRange } from './time-range.js';

// What CloudWatch sends to a data source, and expects back. Its times are epoch seconds.

export interface DataSourceEvent {
  readonly EventType: string;
  readonly GetMetricDataRequest?: {
    readonly StartTime: number;
    readonly EndTime: number;
    readonly Period: number;
    readonly Arguments?: readonly (string | number | boolean)[];
  };
}

interface Message {
  readonly Code: string;
  readonly Value: string;
}

interface MetricDataResult {
  readonly StatusCode: 'Complete' | 'PartialData' | 'InternalError';
  readonly Label: string;
  readonly Timestamps: readonly number[];
  readonly Values: readonly number[];
  readonly Messages?: readonly Message[];
}

export type DataSourceAnswer =
  | { readonly MetricDataResults: readonly MetricDataResult[] }
  | { readonly Description: string; readonly ArgumentDefaults: readonly { readonly Value: string }[] }
  | { readonly Error: Message };

export interface GraphRequest extends TimeRange {
  readonly jobName: string;
  readonly value: string;
  readonly parts: readonly string[];
}

export const DESCRIPTION: DataSourceAnswer = {
  Description: [
    '## Windrow results',
    'Draws a value of a job straight from its table, rolled up to the period of the graph.',
    '1. The name of the job.\n2. The name of an aggregate or a column, or `rows`.\n' +
      '3. Optionally, one argument for each part of a key. With none, up to ten keys are drawn.',
  ].join('\n\n'),
  ArgumentDefaults: [{ Value: 'prices' }, { Value: 'rows' }],
};

const PARTIAL: Message = {
  Code: 'PartialData',
  Value:
    'Points or keys were left unread, to bound the time and the cost. For more points, choose a shorter range. ' +
    'For a missing key, name it, or give the job index: true.',
};

export const TIMED_OUT: DataSourceAnswer = {
  Error: {
    Code: 'InternalError',
    Value: 'The table could not be read in time. If this lasts, choose a shorter range, or look for throttled reads.',
  },
};

export function requestOf({ EventType, GetMetricDataRequest: request }: DataSourceEvent): GraphRequest {
  if (EventType !== 'GetMetricData' || !request)
    throw new UserError('The event must be DescribeGetMetricData, or GetMetricData with its GetMetricDataRequest.');
  const [jobName, value, ...parts] = (request.Arguments ?? []).map(String);
  if (jobName === undefined || value === undefined)
    throw new UserError('Give a job, the name of a value, and optionally the parts of a key: "prices", "low", "AMZN".');
  const { StartTime, EndTime, Period } = request;
  const [startMs, endMs, periodMs] = [StartTime * SECOND_MS, EndTime * SECOND_MS, Period * SECOND_MS];
  if (!(startMs >= EARLIEST_MS && startMs <= endMs && periodMs > 0 && endMs + periodMs <= LATEST_MS))
    throw new UserError('StartTime and EndTime must be epoch seconds, in that order, and Period a number of seconds.');
  return { jobName, value, parts, startMs, endMs, periodMs };
}

/** An alarm takes the points that a partial line lacks for missing data, so a line that it may watch is marked as failed. */
export function answerOf(
  { job, value, periods }: Plot,
  series: readonly Series[],
  mayBeWatched: boolean,
): DataSourceAnswer {
  const values = series.flatMap(({ points }) => [...points.values()]).filter((point) => point !== null);
  if (values.length > 0 && !values.some((point) => typeof point === 'number'))
    throw new UserError(`The value ${value} of the job ${job.name} is not a number, so it cannot be drawn.`);
  const shifted = {
    Code: 'Shifted',
    Value: `The job's windows do not start on this graph's steps. The first point holds the period from ${new Date(periods.windowing.grid.startOf(0)).toJSON()}, and each later one is shifted alike.`,
  };
  const results = series.map((line): MetricDataResult => {
    const result = metricResultOf(line, periods.isShifted ? [shifted] : []);
    return mayBeWatched && line.isPartial ? { ...result, StatusCode: 'InternalError' } : result;
  });
  return { MetricDataResults: results };
}

export function metricResultOf({ key, points, isPartial }: Series, notes: readonly Message[] = []): MetricDataResult {
  const numbers = [...points]
    .filter((point): point is [number, number] => Number.isFinite(point[1]))
    .sort(([a], [b]) => a - b);
  const Messages = isPartial ? [PARTIAL, ...notes] : notes;
  return {
    StatusCode: isPartial ? 'PartialData' : 'Complete',
    Label: key.map(String).join(', '),
    Timestamps: numbers.map(([timeMs]) => timeMs / SECOND_MS),
    Values: numbers.map(([, number]) => number),
    ...(Messages.length > 0 && { Messages }),
  };
}
