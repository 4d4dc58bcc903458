import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { readApplication } from '../../lib/core/properties/application.js';
import { records } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import { jobOfSql, place } from './run.js';

const server = useDynalite();
const ORDER = {
  id: 'o',
  tags: ['x', 'y'],
  items: [
    { sku: 'a', qty: 1 },
    { qty: 2, sku: 'b' },
  ],
};
const counting = (unnest) => `SELECT count(*) AS n FROM orders, UNNEST${unnest}`;
const TAGS = counting('(tags) AS t (tag)');

/** By the table format's own words. */
const idOf = (...parts) =>
  createHash('sha256').update(JSON.stringify(parts)).digest().subarray(0, 16).toString('base64url');
const idsOf = (sql, dedupe, record = ORDER) => place(jobOfSql(sql, { dedupe }), [record]).placed.map(({ id }) => id);

test.each([
  ['(tags) AS t (tag)', 'tag', ['x', 'y']],
  ['(tags) AS t (tag)', 't.tag', ['x', 'y']],
  ['(tags) AS t (tag)', '"unnest#1"', ['x', 'y']],
  ['(tags) AS tags', 'tags', ['x', 'y']],
  ['(tags) AS `a tag`', '"a tag"', ['x', 'y']],
  ['(items) AS i', 'i.sku', ['a', 'b']],
  ['(items) AS i', 'i', ['{"qty":1,"sku":"a"}', '{"qty":2,"sku":"b"}']],
  ['(items) AS i (sku, qty)', 'qty', ['1', '2']],
  ['(items) AS i (sku, qty)', 'i.sku', ['a', 'b']],
  ["(SPLIT('p', ',')) AS t (tag), UNNEST(tags) AS u (tag)", 'tag', ['x', 'y']],
  ["(tags) AS t (tag), UNNEST(SPLIT('p', ',')) AS u (tag)", 't.tag', ['x', 'y']],
])('beside UNNEST%s, dedupe reads the element as %s', (unnest, part, values) =>
  expect(idsOf(counting(unnest), `id, ${part}`)).toEqual(values.map((value) => idOf('o', value))),
);

test("a row that has an id by the record's own fields keeps it, whatever the aliases are", () => {
  expect(idsOf(TAGS, 'id, tag', { ...ORDER, tag: 0 })).toEqual([idOf('o', '0'), idOf('o', '0')]);
  expect(idsOf(TAGS, "id, tag || 'none'")).toEqual([idOf('o', 'none'), idOf('o', 'none')]);
  expect(idsOf(TAGS, 'id, to_string(tag)')).toEqual([idOf('o', 'null'), idOf('o', 'null')]);
});

test('an element that lacks the field is rejected', () =>
  expect(place(jobOfSql(counting('(items) AS i'), { dedupe: 'i.line' }), [ORDER]).rejects[0].reason).toContain(
    'has no i.line',
  ));

test('only a job with an alias in dedupe is beyond an earlier release', () => {
  const jobs = ['id, tag', 'id', 'id, "unnest#1"', 'to_string(tag)', ''].map((dedupe) => jobOfSql(TAGS, { dedupe }));
  const [withExplode] = readApplication({ 'Job.j': { 'explode.tag': 'tags', dedupe: 'id, tag' } }).jobs;
  expect([...jobs, withExplode].map(({ dedupe }) => dedupe?.aliases.length ?? 0)).toEqual([1, 0, 0, 0, 0, 0]);
});

test.each([
  [{ sql: TAGS, dedupe: 'id' }, [/ignores tag, .*add tag, or a field/]],
  [{ sql: TAGS, dedupe: 'id, to_string(tag)' }, [/ignores tag, .*only as a whole part/]],
  [{ sql: counting('(items) AS i'), dedupe: 'id, sku' }, [/ignores i, .*a field of i /]],
  [{ sql: `${TAGS}, UNNEST(items) AS i`, dedupe: 'id, tag' }, [/ignores i,/]],
  [{ 'explode.item': 'items', dedupe: 'id' }, [/ignores item, .*add to_string\(item\)/]],
  [{ sql: TAGS, dedupe: 'id, tag' }, []],
  [{ sql: TAGS, dedupe: 'id, lower("unnest#1")' }, []],
  [{ sql: counting('(items) AS i, UNNEST(i.parts) AS p'), dedupe: 'p.serial' }, []],
  [{ 'explode.item': 'items', dedupe: 'id, item.sku' }, []],
  [{ 'explode.item': 'items', dedupe: 'to_string(@)' }, []],
])('%j has the warnings %s', (pairs, warnings) =>
  expect(readApplication({ 'Job.j': pairs }).warnings.map(({ advice }) => advice)).toEqual(
    warnings.map((words) => expect.stringMatching(words)),
  ),
);

test("the handler warns of a batch in which a record's field hides the alias", async () => {
  const world = await createWorld(server, { 'Job.j': { sql: TAGS, dedupe: 'id, tag' } });
  expect((await world.deliver(records([ORDER, ORDER]))).warnings).toEqual([]);
  const { warnings } = await world.deliver(records([ORDER, { ...ORDER, id: 'p', tag: 'secret' }], { from: 3 }));
  expect(warnings).toEqual([expect.stringMatching(/^(?!.*secret).*takes tag in dedupe from the record/)]);
  expect(await world.totals('j')).toEqual({ '': { n: 3 } });
});

test('an alias that dedupe uses cannot be renamed while the job runs, and any other can', async () => {
  const job = (unnest) => ({ 'Job.j': { sql: counting(unnest), dedupe: 'id, tag' } });
  const world = await createWorld(server, job('(tags) AS t (tag)'));
  await world.deliver(records([ORDER]));
  world.groups = job('(tags) AS u (tag)');
  expect((await world.deliver(records([ORDER], { from: 2 }))).warnings).toEqual([]);
  world.groups = job('(tags) AS u (label)');
  const { warnings } = await world.deliver(records([ORDER, { ...ORDER, id: 'p' }], { from: 3 }));
  expect(warnings).toContainEqual(
    expect.stringContaining('from UNNEST(tags) (dedupe reads tag as element 1) to UNNEST(tags),'),
  );
  expect([await world.totals('j'), await world.rejects()]).toEqual([{ '': { n: 4 } }, []]);
});
