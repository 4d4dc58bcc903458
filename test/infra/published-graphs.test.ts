import { expect, test } from 'vitest';
import { synth } from './synth.js';

const tumbling = (size, more = {}) => ({ 'window.type': 'tumbling', 'window.size': size, ...more });

function searchesOf(jobs) {
  const { one, warnings } = synth(Object.fromEntries(jobs.map((job, index) => [`Job.j${index}`, job])));
  const graphs = JSON.parse(one('Dashboard').DashboardBody)
    .widgets.map(({ properties }) => ({ ...properties, expression: properties.metrics?.[0][0].expression }))
    .filter(({ expression }) => expression?.startsWith('SEARCH'));
  return { graphs, warnings };
}

test('a search escapes the brackets in a name', () => {
  const { graphs } = searchesOf([{ sql: 'SELECT count(*) FROM input', metrics: 'count(*)' }]);
  expect(graphs.map(({ expression }) => /MetricName=".*"/.exec(expression)[0])).toEqual([
    String.raw`MetricName="count\(*\)"`,
  ]);
});

test("a graph reaches back past its window's start and CloudWatch's delay, at a period that is answered there", () => {
  // The job, the period in seconds, and the hours that the range must cover for its newest point to show.
  const cases = [
    [{}, 60, 0],
    [tumbling('500ms'), 60, 0],
    [tumbling('5s'), 60, 0],
    [{ 'window.type': 'session', 'window.gap': '90s' }, 60, 0],
    [tumbling('1h'), 3600, 1],
    [tumbling('1m', { flush: '6h' }), 60, 6 + 2],
    [{ 'window.type': 'sliding', 'window.size': '4h', 'window.slide': '1m' }, 60, 4 + 2],
    [{ 'window.type': 'sliding', 'window.size': '1d', 'window.slide': '2m' }, 120, 24 + 48],
    [{ 'window.type': 'sliding', 'window.size': '13d', 'window.slide': '12m' }, 600, 13 * 24 + 48],
    [tumbling('1d'), 86_400, 24 + 48],
    [tumbling('1w'), 86_400, 7 * 24 + 48],
  ];
  const { graphs, warnings } = searchesOf(cases.map(([job]) => ({ ...job, 'aggregate.n': 'count', metrics: 'n' })));
  for (const [index, [job, seconds, hiddenHours]] of cases.entries()) {
    const { expression, period, start = '-PT3H' } = graphs[index];
    const [, count, unit] = /^-PT(\d+)([HM])$/.exec(start);
    const hours = unit === 'H' ? Number(count) : count / 60;
    const label = JSON.stringify(job);
    expect([Number(/(\d+)\)$/.exec(expression)[1]), period], label).toEqual([seconds, seconds]);
    expect(hours, label).toBeGreaterThanOrEqual(hiddenHours + (60 * seconds) / 3600);
    expect(seconds % (hours > 63 * 24 ? 3600 : hours > 15 * 24 ? 300 : 60), label).toBe(0);
  }
  expect(warnings).toEqual([]);
});

test('synth warns of windows that are too long ever to be published', () => {
  const jobs = [tumbling('2w', { 'aggregate.n': 'count', metrics: 'n' }), tumbling('1mo')];
  expect(searchesOf(jobs).warnings).toEqual([expect.stringMatching(/Job\.j0.*metrics.*14 days/)]);
});
