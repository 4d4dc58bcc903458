import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { parseProperties } from '../../lib/core/properties/document.js';
import { jsonLines, useFolder, windrow } from '../support/cli.js';
import { runJob } from './run.js';

const folder = useFolder();
const JOBS = [...readFileSync('docs/sql.md', 'utf8').matchAll(/^```yaml\n(.*?)^```/gms)].flatMap(([, yaml]) =>
  readApplication(parseProperties(yaml, 'sql.md')).jobs.map((job) => ({ name: job.name, job, yaml })),
);

const at = (clock) => `2026-01-05T${clock}:00.000Z`;
const table = (columns, ...rows) =>
  rows.map((row) => Object.fromEntries(columns.split(' ').map((name, index) => [name, row[index]])));
const VIEWS = table(
  'visitor page at',
  ['a', '/', at('10:00')],
  ['a', '/x', at('10:20')],
  ['b', '/', at('10:05')],
  ['a', '/', at('22:59')],
  ['b', '/', at('23:00')],
);

const RECIPES = {
  revenue: [
    table(
      'sku price qty status placed_at',
      ['a', 19.99, 3, 'paid', at('10:00')],
      ['a', '0.10', 2, 'paid', at('10:00')],
      ['a', 5, 1, 'test', at('10:00')],
    ),
    [['a', at('10:00'), 60.17]],
  ],
  vwap: [
    table('ticker price volume traded_at', ['X', 10, 1, at('10:00')], ['X', 11, 2, at('10:04')]),
    [10, 10, 10, 10, 10.6667, 11, 11, 11, 11].map((price, index) => ['X', at(`10:0${index + 1}`), price]),
  ],
  errors: [
    [...Array(40).keys()].map((n) => ({
      service: n < 20 ? 'api' : 'web',
      status: [0, 20, 21].includes(n) ? 503 : 200,
      at: at('10:00'),
    })),
    [['web', at('10:00'), 0.1]],
  ],
  visitors: [
    VIEWS,
    [
      ['/', '2026-01-04T23:00:00.000Z', 2],
      ['/', at('23:00'), 1],
      ['/x', '2026-01-04T23:00:00.000Z', 1],
    ],
  ],
  leaderboard: [
    [...'dcbaeec'].map((player, index) => ({ player, points: 5, at: at(`10:0${index}`) })),
    [
      ['c', at('10:00'), 10, 1],
      ['e', at('10:00'), 10, 2],
      ['a', at('10:00'), 5, 3],
    ],
  ],
  sessions: [
    VIEWS,
    [
      ['a', at('10:00'), 2, '/', 1200],
      ['a', at('22:59'), 1, '/', 0],
      ['b', at('10:05'), 1, '/', 0],
      ['b', at('23:00'), 1, '/', 0],
    ],
  ],
};

/** These read several inputs, or aggregate nothing, and so go through `windrow run`. */
const APPLICATIONS = {
  balance: [
    { sales: table('shop amount', ['a', 10.1], ['a', 5], ['b', 1]), refunds: table('shop amount', ['a', 0.2]) },
    table('shop balance', ['a', 14.9], ['b', 1]),
  ],
  large: [
    { InputStream0: table('id shop amount', [1, 'a', 1000], [2, 'b', 1000.5]) },
    table('id shop amount', [2, 'B', 1000.5]),
  ],
};

const recipeOf = (name) => JOBS.find((recipe) => recipe.name === name);

test('every recipe of the manual is run', () =>
  expect(JOBS.map(({ name }) => name)).toEqual(Object.keys({ ...RECIPES, ...APPLICATIONS })));

test.each(Object.entries(RECIPES))('%s', async (name, [records, wanted]) => {
  const { values, rejects } = await runJob(recipeOf(name).job, records);
  expect([values.map(Object.values), rejects]).toEqual([wanted, []]);
});

test.each(Object.entries(APPLICATIONS))('%s', async (name, [inputs, wanted]) => {
  const files = Object.entries(inputs).flatMap(([input, rows]) => [
    '--input',
    `${input}=${folder.write(`${input}.json`, JSON.stringify(rows))}`,
  ]);
  const properties = folder.write(`${name}.yaml`, recipeOf(name).yaml);
  const { stdout, stderr } = await windrow(['run', '-p', properties, '--format', 'jsonl', '--strict', ...files]);
  expect(
    jsonLines(stdout).map(({ values }) => values),
    stderr,
  ).toEqual(wanted);
});
