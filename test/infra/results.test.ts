import { Duration } from 'aws-cdk-lib';
import { MathExpression } from 'aws-cdk-lib/aws-cloudwatch';
import { expect, test } from 'vitest';
import { records, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import { build, COUNT, HOME, once, synth, view } from './synth.js';

const tumbling = (size, more) => ({ key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': size, ...more });
const JOBS = {
  'Job.seconds': tumbling('5s', { 'aggregate.name': 'last(k)', 'aggregate.sum': 'sum(v)' }),
  'Job.odd': tumbling('7s'),
  'Job.days': tumbling('1d', { 'window.zone': 'Asia/Tokyo' }),
  'Job.months': tumbling('1mo'),
  'Job.visits': { time: 't', 'window.type': 'session', 'window.gap': '90s' },
  'Job.query': {
    sql: `SELECT window_start, k, SUM(v) AS \`a "b"\` FROM TABLE(TUMBLE(TABLE input, DESCRIPTOR(t), INTERVAL '1' HOUR))
      GROUP BY window_start, window_end, k`,
  },
  ...COUNT,
};
const store = useDynalite();

test('every job with windows has a graph that the data source can draw', async () => {
  const { one, warnings } = synth(JOBS);
  const graphs = JSON.parse(one('Dashboard').DashboardBody)
    .widgets.map(({ properties }) => properties)
    .filter(({ metrics }) => metrics?.[0][0].expression?.startsWith('LAMBDA'));
  const world = await createWorld(store, JOBS);
  await world.deliver(records([{ k: 'a', t: T0, v: 3 }]));

  const drawn = [];
  for (const { metrics, period: Period } of graphs) {
    const [name, ...Arguments] = JSON.parse(`[${/^LAMBDA\((.*)\)$/.exec(metrics[0][0].expression)[1]}]`);
    expect([name, metrics[0][0].period ?? Period]).toEqual([`<${one('Lambda::Function', 'Graph').id}>`, Period]);
    const GetMetricDataRequest = {
      StartTime: T0 / 1000 - 30 * Period,
      EndTime: T0 / 1000 + 30 * Period,
      Period,
      Arguments,
    };
    const answer = await world.container().graph({ EventType: 'GetMetricData', GetMetricDataRequest });
    drawn.push([...Arguments, Period, answer.MetricDataResults?.flatMap(({ Values }) => Values) ?? answer]);
  }
  expect(drawn).toEqual([
    ['seconds', 'sum', 60, [3]],
    ['odd', 'rows', 420, [1]],
    ['days', 'rows', 86_400, [1]],
    ['months', 'rows', 86_400, [1]],
    ['visits', 'rows', 180, [1]],
    ['query', 'a "b"', 3600, [3]],
  ]);
  // Sixty points each, as far as 455 days allow. The last is half over.
  expect(graphs.map(({ start }) => start)).toEqual([
    undefined,
    '-PT417M',
    '-PT1428H',
    '-PT10920H',
    undefined,
    '-PT3570M',
  ]);
  expect(warnings).toEqual([]);
});

test("only this account's CloudWatch may call the data source, which a stack with no job does not have", () => {
  const { one } = synth(JOBS);
  expect(one('Lambda::Permission', 'Graph')).toMatchObject({
    Principal: 'lambda.datasource.cloudwatch.amazonaws.com',
    SourceAccount: HOME.account,
  });
  expect(one('Lambda::Function', 'Graph').Tags).toEqual([{ Key: 'cloudwatch:datasource', Value: 'custom' }]);
  expect(view(build({ properties: { OutputStream0: {} } }).stack).all('Lambda::Function')).toHaveLength(1);
});

test('a result can be alarmed on', () => {
  const { stack, windrow } = build({ properties: JOBS });
  const metric = windrow.metricResult('seconds', 'sum', { key: 'a"), x' }).with({ period: Duration.minutes(5) });
  metric.createAlarm(stack, 'Mine', { threshold: 5, evaluationPeriods: 1 });
  const { one, warnings } = view(stack);
  const Expression = `LAMBDA("<${one('Lambda::Function', 'Graph').id}>", "seconds", "sum", "a\\"), x")`;
  expect(one('CloudWatch::Alarm', 'Mine').Metrics).toMatchObject([{ Expression, Period: 300 }]);
  expect(warnings).toEqual([]);
});

const built = once(() => build({ properties: JOBS }).windrow);

test.each([
  [['all', 'count'], /no job "all" with windows to draw. It has seconds, odd/],
  [['seconds', 'total'], /no value "total"/],
  [['seconds', 'sum', { key: ['a', 'b'] }], /1 part/],
  [['seconds', 'sum', { key: 'a\nb' }], /line break/],
  [['seconds', 'sum', { period: Duration.seconds(30) }], /whole minutes/],
  [['days', 'rows', { period: Duration.hours(1) }], /multiple of 1d/],
])('a result that could never be drawn is refused at synth: %j', (args, why) => {
  expect(() => built().metricResult(...args)).toThrow(why);
});

test('a period that is set later is checked too, and an alarm needs a key', () => {
  const days = built().metricResult('days', 'rows', { key: 'a' });
  expect(() => days.with({ period: Duration.hours(1) })).toThrow(/multiple of 1d/);
  expect(() => new MathExpression({ expression: 'FILL(m, 0)', usingMetrics: { m: days } })).toThrow(/period of 5m/);
  const everyKey = built().metricResult('seconds', 'sum');
  expect(() => everyKey.createAlarm(built(), 'Any', { threshold: 1, evaluationPeriods: 1 })).toThrow(/give .* a key/);
});
