import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { PutParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Spool } from '../../lib/cli/files/spool.js';
import { collect, range } from '../../lib/core/support/iterate.js';
import { jsonLines, settings, useFolder, windrow } from '../support/cli.js';
import { hasMoto, moto } from '../support/moto.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { createTestStream } from '../support/streams.js';
import { createWorld } from '../support/world.js';
import { filesOf, killedBackfill, rowsOf, SUM, storedTotal, totalOf } from './support.js';

const [dynamo, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];
const TIMED = { ...SUM, time: 't', 'window.type': 'tumbling', 'window.size': '1d' };
const rows = rowsOf(0, 5, (n) => ({ t: `2026-01-0${n + 1}T00:00:00Z` }));
const backToBack = (some) => some.map((row) => JSON.stringify(row)).join('');
const run = (world, args, options) =>
  windrow(['backfill', '--job', 'j', ...settings(world.allGroups()), ...args], options);
afterEach(() => void vi.unstubAllEnvs());

test('it says what it will write, and writes nothing unless the answer is yes', async () => {
  const stream = await createTestStream(kinesis);
  for (const row of [...rows, 'junk']) await stream.put(row);
  const world = await createWorld(dynamo, { InputStream0: stream.pairs, 'Job.j': TIMED });
  const declined = await run(world, [], { input: 'n\n' });
  expect(declined.stderr).toMatch(
    /adds 6 rows to 6 panes.*less than \$0.01.*stores 1 row as rejected.*Nothing was written/s,
  );
  expect([declined.code, await world.items()]).toEqual([2, []]);
  const { code, stderr } = await run(world, [], { input: 'y\n' });
  expect(stderr).toContain('7 records read; 6 rows counted; 1 rejected.');
  expect([code, await storedTotal(world)]).toEqual([0, totalOf(rows)]);
});

test('a folder counts each contents once, gzipped or not, up to --to and then the rest', async () => {
  const world = await createWorld(dynamo, { 'Job.j': TIMED });
  mkdirSync(join(folder.path, 'archive/01'), { recursive: true });
  folder.write('archive/01/part', gzipSync(backToBack(rows.slice(0, 4))));
  folder.write('archive/copy.json', backToBack(rows.slice(0, 4)));
  folder.write('archive/.DS_Store', Buffer.alloc(100));
  folder.write('archive/_SUCCESS', '');
  const table = folder.write(
    'rest.csv',
    `k;v;t\n${rows
      .slice(4)
      .map((row) => Object.values(row).join(';'))
      .join('\n')}`,
  );
  const input = ['--yes', '--input', join(folder.path, 'archive'), table];
  const first = await run(world, [...input, '--to', '2026-01-03']);
  expect(first.stderr).toContain('nothing can tell whether these files overlap the stream');
  expect([first.code, await storedTotal(world)]).toEqual([0, totalOf(rows.slice(0, 2))]);

  const otherwise = await run(world, [...input, '--input-format', 'text']);
  expect([otherwise.code, otherwise.stderr]).toEqual([
    2,
    expect.stringMatching(/rest.csv: An earlier backfill added part/),
  ]);
  expect([(await run(world, input)).code, await storedTotal(world), await world.rejects()]).toEqual([
    0,
    totalOf(rows),
    [],
  ]);
});

test('with format csv, a header is not counted, and one in another order refuses its file', async () => {
  const InputStream0 = { format: 'csv', 'format.columns': 'k,v' };
  const world = await createWorld(dynamo, { InputStream0, 'Job.j': SUM });
  const add = (name, text) => run(world, ['--yes', '--input', folder.write(name, text)]);
  expect(await add('swapped.csv', 'v,k\n1,2\n')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/swapped.csv: .*another order/),
  });
  expect((await add('loose.csv', 'K, V\na,1\n"two\nlines",4\n')).stderr).toContain('Skipped the header');
  expect([await world.totals('j'), await world.rejects()]).toEqual([
    { a: { sum: 1, n: 1 }, 'two\nlines': { sum: 4, n: 1 } },
    [],
  ]);
});

test('none of a broken file counts, so it can be mended, and the others are added', async () => {
  const world = await createWorld(dynamo, { 'Job.j': SUM });
  mkdirSync(join(folder.path, 'many'));
  for (const n of range(40)) folder.write(`many/${100 + n}.json`, JSON.stringify([{ v: n }]));
  folder.write('many/101.json', '[{"v": 1}, {"v"');
  const args = ['--yes', '--input', join(folder.path, 'many')];
  const { code, stderr } = await run(world, args);
  expect([code, stderr, (await storedTotal(world)).n]).toEqual([2, expect.stringMatching(/101.json: .*cut off/), 39]);
  folder.write('many/101.json', '[{"v": 1}]');
  expect([(await run(world, args)).code, await storedTotal(world)]).toEqual([0, { sum: 780, n: 40 }]);
});

test.each([
  [['--from', '2026'], '--from is for files'],
  [['--input', 'missing.json'], 'missing.json does not exist'],
  [['--input', '-'], 'save standard input to a file'],
  [['--input', 'package.json', '--rejects'], 'cannot be used with'],
  [['--input', 'package.json', '--to', 'soon'], '"soon" is not a time'],
  [['--input', 'package.json', '--from', '2027', '--to', '2026'], '--from must be before --to'],
  [['--input', 'package.json', '--as', 'InputStream7'], 'does not read InputStream7'],
  [['--job', 'typo'], 'runs no job "typo"'],
])('%j is refused', async (args, message) => {
  const world = await createWorld(dynamo, { 'Job.j': TIMED });
  const { code, stderr } = await run(world, ['--yes', ...args]);
  expect([code, stderr, await world.items()]).toEqual([2, expect.stringContaining(message), []]);
});

test('it warns of a field that no record has, before it asks', async () => {
  const world = await createWorld(dynamo, { 'Job.j': SUM });
  const { stderr } = await run(world, ['--input', folder.write('typo.json', '{"K": "a", "v": 1}')]);
  expect(stderr).toMatch(/names the field k, which no record has.*Go on/s);
});

test('status shows a backfill that was killed, until it is finished', async () => {
  const world = await createWorld(dynamo, { 'Job.j': SUM });
  const status = async () => {
    const { stdout } = await windrow(['status', '--format', 'jsonl', ...settings(world.allGroups())]);
    return jsonLines(stdout).flatMap(({ unfinishedBackfill }) => unfinishedBackfill ?? []);
  };
  await killedBackfill(world, filesOf([rows]), 5);
  expect(await status()).toEqual(['files']);
  await killedBackfill(world, filesOf([rows]), Infinity);
  expect(await status()).toEqual([]);
});

test('a file that does not fit in memory is read back whole, twice', async () => {
  const spool = new Spool();
  const chunks = range(5).map((n) => Buffer.alloc(5_000_000, n));
  for (const chunk of chunks) await spool.write(chunk);
  for (const _ of range(2)) expect(Buffer.concat(await collect(spool.read())).equals(Buffer.concat(chunks))).toBe(true);
  await spool.close();
});

describe.skipIf(!hasMoto)('on moto', () => {
  test("a stack's own properties can add a job to its table, and a --set cannot", async () => {
    const world = await createWorld(dynamo, { 'Job.j': SUM });
    const client = new SSMClient({ endpoint: moto.endpoint });
    for (const [id, pairs] of Object.entries(world.allGroups()))
      await client.send(
        new PutParameterCommand({ Name: `/windrow/app/${id}`, Type: 'String', Value: JSON.stringify(pairs) }),
      );
    vi.stubEnv('AWS_ENDPOINT_URL_SSM', moto.endpoint);
    const args = ['backfill', '-y', '--stack', '/windrow/app', '-j', 'j', '-i', folder.write('rows', backToBack(rows))];
    const { stderr } = await windrow([...args, '--set', 'Job.j/key=v']);
    expect([stderr, await world.items()]).toEqual([expect.stringContaining('Local properties cannot add a job'), []]);
    expect([(await windrow(args)).code, await storedTotal(world)]).toEqual([0, totalOf(rows)]);
  });

  test('an s3:// prefix gives the objects under it, and a key gives one', async () => {
    const client = new S3Client({ endpoint: moto.endpoint, forcePathStyle: true });
    await client.send(new CreateBucketCommand({ Bucket: 'archive' }));
    const objects = {
      'in/': [],
      'in/a': rows.slice(0, 2),
      'in/a b+c': rows.slice(2, 5),
      'in/.hidden': rows.slice(5),
      'in-backup/a': rows.slice(5),
    };
    for (const [Key, some] of Object.entries(objects))
      await client.send(new PutObjectCommand({ Bucket: 'archive', Key, Body: gzipSync(backToBack(some)) }));
    vi.stubEnv('AWS_ENDPOINT_URL_S3', moto.endpoint);
    const world = await createWorld(dynamo, { 'Job.j': TIMED });
    const add = async (url) => [(await run(world, ['--yes', '--input', url])).code, await storedTotal(world)];
    expect(await add('s3://archive/in/a')).toEqual([0, totalOf(rows.slice(0, 2))]);
    expect(await add('s3://archive/in/')).toEqual([0, totalOf(rows.slice(0, 5))]);
    expect(await add('s3://archive/in')).toEqual([0, totalOf(rows.slice(0, 5))]);
    for (const url of ['s3://archive/none', 's3://absent/'])
      expect(await add(url)).toEqual([2, totalOf(rows.slice(0, 5))]);
  });
});
