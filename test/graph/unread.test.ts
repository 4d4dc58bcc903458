import { describe, expect, it, vi } from 'vitest';
import { OutOfTimeError } from '../../lib/cloud/aws/budget.js';
import { range } from '../../lib/core/support/iterate.js';
import { T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { MINUTE, request, TOP_ONE, tumbling, useStoppedClock, worldWith } from './support.js';

useStoppedClock();
const store = useDynalite();
const TIMED_OUT = { Error: { Code: 'InternalError', Value: expect.stringContaining('in time') } };
const rows = range(10).map((n) => ({ k: 'a', t: T0 + n * MINUTE, v: n }));
const JOBS = { j: tumbling('1s'), ranked: tumbling('1m', { index: 'true' }), top: { sql: TOP_ONE } };

/** The clock stands at the end of the range that `request` asks for, as it does for an alarm. */
async function containerWith(intercept, jobs = JOBS, given = rows) {
  vi.setSystemTime(T0 + 10 * MINUTE);
  return (await worldWith(store, jobs, given)).container({ intercept });
}

const lateIf = (isLate) => (call, proceed) => (isLate(call) ? Promise.reject(new OutOfTimeError()) : proceed());
const isOldest = ({ input }) => input.ExpressionAttributeValues?.[':from']?.S === new Date(T0).toJSON();

describe('a read that runs out of time', () => {
  it.each([
    ['GetItem', ['j', 'total', 'a']],
    ['Query', ['j', 'total', 'a']],
    ['Scan', ['j', 'total']],
    ['Query', ['ranked', 'total']],
    ['Query', ['top', 'total', 'a']],
    ['Query', ['top', 'rows']],
  ])('is an error if it leaves no points: a %s that hangs, for %j', async (hanging, args) => {
    const { graph, warnings } = await containerWith(({ name }, proceed) =>
      name === hanging ? new Promise(() => {}) : proceed(),
    );
    expect(await graph(request(args), { getRemainingTimeInMillis: () => 500 })).toEqual(TIMED_OUT);
    expect(warnings).toEqual([expect.stringContaining('in time')]);
  });

  it('is an error if it cuts short a line that an alarm may watch, while a graph keeps its newest points', async () => {
    const { graph } = await containerWith(lateIf(isOldest));
    for (const job of ['j', 'top']) expect(await graph(request([job, 'total', 'a']))).toEqual(TIMED_OUT);
    const partial = [{ StatusCode: 'PartialData', Values: range(9).map((n) => n + 1) }];
    expect((await graph(request(['top', 'total']))).MetricDataResults).toMatchObject(partial);
    vi.setSystemTime(T0 + 60 * MINUTE);
    expect((await graph(request(['top', 'total', 'a']))).MetricDataResults).toMatchObject(partial);
  });

  it('is not hidden by another spelling of the key', async () => {
    const spelled = [null, 'null'].map((k) => ({ k, t: T0, v: 1 }));
    let queries = 0;
    const isFirstQuery = ({ name }) => name === 'Query' && ++queries === 1;
    const { graph } = await containerWith(lateIf(isFirstQuery), { j: tumbling('1m') }, spelled);
    vi.setSystemTime(T0 + 60 * MINUTE);
    const { MetricDataResults } = await graph(request(['j', 'total', 'null']));
    expect(MetricDataResults).toMatchObject([{ StatusCode: 'PartialData', Values: [1] }]);
  });
});

it('a line that an alarm may watch is marked as failed at the limit on items, and keeps its points', async () => {
  // A reply that claims so many items stands for a table that would take long to fill.
  const { graph } = await containerWith(async ({ name }, proceed) => {
    const reply = await proceed();
    if (name === 'Query') reply.output.ScannedCount = 100_000;
    return reply;
  });
  const { MetricDataResults } = await graph(request(['j', 'total', 'a']));
  expect(MetricDataResults).toMatchObject([{ StatusCode: 'InternalError', Values: [5, 6, 7, 8, 9] }]);
});
