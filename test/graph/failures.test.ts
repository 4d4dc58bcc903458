import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { OutOfTimeError } from '../../lib/cloud/aws/budget.js';
import { range } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { awsError, createWorld } from '../support/world.js';
import {
  DAY,
  expectedPoints,
  HOUR,
  MINUTE,
  pointsOf,
  request,
  sum,
  TOP_ONE,
  tumbling,
  useStoppedClock,
  VALUES,
  worldWith,
} from './support.js';

useStoppedClock();

describe('trouble', () => {
  const store = useDynalite();
  const one = [{ k: 'a', t: T0, v: 1 }];

  it('with time gives the newest points, each whole, as PartialData', async () => {
    const rows = range(120).map((n) => ({ k: 'a', t: T0 + n * 10_000, v: n }));
    const world = await worldWith(store, { j: tumbling('1s') }, rows);
    const hangOnTheOldest = (call, proceed) =>
      call.input.ExpressionAttributeValues?.[':from']?.S === new Date(T0).toJSON() ? sleep(3000) : proceed();
    const times = { fromMs: T0, toMs: T0 + 20 * MINUTE, periodMs: MINUTE };
    const { graph } = world.container({ intercept: hangOnTheOldest });
    const answer = await graph(request(['j', 'total', 'a'], times), { getRemainingTimeInMillis: () => 1800 });
    const [line] = answer.MetricDataResults;
    expect(line.StatusCode).toBe('PartialData');
    expect(line.Values.length).toBeLessThan(20);
    expect(pointsOf(line)).toEqual(expectedPoints(rows, 'a', times, sum).slice(-line.Values.length));
  });

  it('with one point of a top-N job leaves no gap among the points that are given', async () => {
    const rows = range(4).map((n) => ({ k: 'a', t: T0 + n * MINUTE, v: n }));
    const world = await worldWith(store, { top: { sql: TOP_ONE } }, rows);
    const second = new Date(T0 + MINUTE).toJSON();
    const intercept = ({ input }, proceed) =>
      input.ExpressionAttributeValues?.[':from']?.S === second ? Promise.reject(new OutOfTimeError()) : proceed();
    const answer = await world.container({ intercept }).graph(request(['top', 'total'], { toMs: T0 + 4 * MINUTE }));
    expect(answer.MetricDataResults).toMatchObject([{ StatusCode: 'PartialData', Values: [2, 3] }]);
  });

  it('with the limit on calls still gives the newest point of a top-N job', async () => {
    const world = await worldWith(store, { top: { sql: TOP_ONE } }, [{ k: 'a', t: T0 + 23 * HOUR, v: 1 }]);
    const only = new Date(T0 + 23 * HOUR).toJSON();
    // The lists of the other panes are empty, and thousands of calls would make the test slow.
    const intercept = ({ input }, proceed) =>
      input.IndexName && !input.ExpressionAttributeValues[':p'].S.includes(only)
        ? { output: {}, response: {} }
        : proceed();
    const { graph } = world.container({ intercept });
    const answer = await graph(request(['top', 'total'], { toMs: T0 + DAY, periodMs: HOUR }));
    expect(answer.MetricDataResults).toMatchObject([{ StatusCode: 'PartialData', Values: [1] }]);
    const tooLong = await graph(request(['top', 'total'], { toMs: T0 + DAY, periodMs: 6 * HOUR }));
    expect(tooLong.Error.Value).toMatch(/360 panes.*shorter period/);
  });

  it('with SSM, which hangs, does not blank a graph', async () => {
    const world = await worldWith(store, { j: tumbling('1m') }, one);
    const answers = [{ groups: world.allGroups(), ignored: [] }];
    const { graph } = world.container({ fetch: () => answers.pop() ?? new Promise(() => {}) });
    for (const _ of range(2))
      expect((await graph(request(['j', 'total', 'a']))).MetricDataResults).toMatchObject([{ Values: [1] }]);
  });

  it('with the request is a Validation error that says why', async () => {
    const jobs = {
      hours: tumbling('1h', { 'aggregate.name': 'last(k)' }),
      odd: tumbling('7s'),
      months: tumbling('1mo'),
      totals: VALUES,
    };
    const { graph } = (await worldWith(store, jobs, one)).container();
    const hourly = { periodMs: HOUR };
    const cases = [
      [request(['hours', 'total']), /period of 1m: it stores 1h at a time.*multiple of 1h/],
      [request(['odd', 'total']), /multiple of 7m/],
      [request(['months', 'total'], hourly), /months.*At 1d/],
      [request(['totals', 'total']), /keeps totals/],
      [request(['hour', 'total']), /no job "hour". Its jobs: .*hours/],
      [request(['hours', 'sum(v)'], hourly), /no value "sum\(v\)". It has .*total.*rows/],
      [request(['hours', 'constructor'], hourly), /no value "constructor"/],
      [request(['hours', 'name'], hourly), /not a number/],
      [request(['hours', 'total', 'a', 'b'], hourly), /1 part\(s\) \(k\), and 2 were given/],
      [request(['hours']), /Give a job, the name of a value/],
      [request(['hours', 'total'], { toMs: T0 - 1000 }), /StartTime and EndTime/],
      [{}, /must be DescribeGetMetricData, or GetMetricData/],
    ];
    for (const [event, why] of cases)
      expect(await graph(event)).toEqual({ Error: { Code: 'Validation', Value: expect.stringMatching(why) } });
  });

  it('with the table is an error, never an empty graph', async () => {
    const world = await worldWith(store, { j: tumbling('1m') }, one);
    for (const [name, Code] of [
      ['AccessDeniedException', 'Forbidden'],
      ['InternalServerError', 'InternalError'],
    ]) {
      const intercept = (call, proceed) => (call.name === 'Query' ? Promise.reject(awsError(name)) : proceed());
      const { graph, errors } = world.container({ intercept });
      expect(await graph(request(['j', 'total', 'a']))).toEqual({ Error: { Code, Value: name } });
      expect(errors).toHaveLength(1);
    }
  });

  it('is not what a job with no records yet gives, and nothing is written for it', async () => {
    const world = await createWorld(store, { 'Job.j': tumbling('1m') });
    const { graph } = world.container();
    expect(await graph(request(['j', 'total']))).toEqual({ MetricDataResults: [] });
    expect((await graph(request(['j', 'total', 'a']))).MetricDataResults).toMatchObject([{ Label: 'a', Values: [] }]);
    expect((await graph(request(['j', 'totl']))).Error.Value).toMatch(/no value "totl"/);
    expect(await graph({ EventType: 'DescribeGetMetricData' })).toMatchObject({
      Description: expect.stringContaining('name of the job'),
    });
    expect(await world.items()).toEqual([]);
  });
});
