import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { backfill, rowsOf, SUM, storedTotal, totalOf } from '../backfill/support.js';
import { jsonLines, settings, useFolder, windrow } from '../support/cli.js';
import { framedSnappy, hadoopSnappy } from '../support/snappy.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const [dynamo, folder] = [useDynalite(), useFolder()];
const rows = rowsOf(0, 5);
const texts = rows.map((row) => JSON.stringify(row));
const add = (world, ...paths) =>
  windrow(['backfill', '--job', 'j', ...settings(world.allGroups()), '--yes', '--input', ...paths]);
const run = (path, groups = {}) =>
  windrow(['run', path, '--format', 'jsonl', ...settings({ 'Job.j': SUM, ...groups })]);

function folderOf(name, files) {
  for (const [file, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder.path, name, file)), { recursive: true });
    writeFileSync(join(folder.path, name, file), contents);
  }
  return join(folder.path, name);
}

/** As release 0.2 added a file: known by these bytes, and split into these records. */
function addAsRelease(world, bytes, records) {
  const hash = createHash('sha256').update(bytes).digest().toString('base64url', 0, 16);
  const open = async () => ({ hash, records: () => records.map((text) => Buffer.from(text)), close: async () => {} });
  return backfill(world, { kind: 'files', files: () => [{ name: 'old', sizeBytes: bytes.length, open }] });
}

describe("an export's manifests", () => {
  const path = folderOf('export', {
    _started: '',
    'aws-logs-write-test': 'Permission Check Successful',
    'manifest-files.json': '{"itemCount":6,"dataFileS3Key":"data/a.json.gz"}\n',
    'manifest-files.md5': 'AAAA==',
    'manifest-summary.json': '{"itemCount":6,"outputFormat":"DYNAMODB_JSON"}',
    'manifest-summary.md5': 'BBBB==',
    'data/a.json.gz': gzipSync(texts.slice(0, 2).join('\n')),
    'data/b.json.gz': gzipSync(''),
    'data/c.json.gz': gzipSync(texts.slice(2).join('\n')),
  });

  test.each([
    ['the folder', [path]],
    ['all that is in it', readdirSync(path).map((name) => join(path, name))],
  ])('are left out of a backfill of %s', async (_name, paths) => {
    const world = await createWorld(dynamo, { 'Job.j': SUM });
    expect((await add(world, ...paths)).stderr).toMatch(/Left out .*manifest-files.json/);
    expect([await storedTotal(world), await world.rejects()]).toEqual([totalOf(rows), []]);
  });

  test('are left out of a run', async () => {
    const { stdout, stderr } = await run(path);
    expect(jsonLines(stdout)).toMatchObject([{ values: totalOf(rows) }]);
    expect(stderr).toContain('0 rejected');
  });

  test('do not take with them a file of data that has such a name', async () => {
    const { stdout } = await run(folderOf('own', { 'manifest-files.json': texts.join('\n') }));
    expect(jsonLines(stdout)).toMatchObject([{ values: totalOf(rows) }]);
  });
});

test("a run of a folder looks for each file's header, and names the file that it cannot read", async () => {
  const InputStream0 = { format: 'csv', 'format.columns': 'k,v,note' };
  const tables = folderOf('tables', { 'a.csv': 'k,v,remark\na,1,x\n', 'b.csv': 'k,v,remark\na,2,y\n' });
  const { stdout, stderr } = await run(tables, { InputStream0 });
  expect([jsonLines(stdout), stderr]).toMatchObject([
    [{ values: { sum: 3, n: 2 } }],
    expect.stringContaining('0 rejected'),
  ]);
  const broken = folderOf('broken', { 'a.csv': 'k,v\na,1\n', 'b.csv': 'k,v\na,1\na,2,3\n' });
  expect(await run(broken)).toMatchObject({ code: 2, stderr: expect.stringContaining('b.csv: Line 3') });
});

test('a backfill counts the same contents once, in Snappy or not, and rejects only the damaged object', async () => {
  const world = await createWorld(dynamo, { 'Job.j': SUM });
  const bytes = Buffer.from(texts.with(1, '{"k":"a"a","v":2}').join(''));
  await add(world, folderOf('same', { plain: bytes, framed: framedSnappy(bytes), hadoop: hadoopSnappy(bytes) }));
  expect(await storedTotal(world)).toEqual(totalOf(rows.toSpliced(1, 1)));
  expect(await world.rejects()).toHaveLength(1);
});

describe('a file that release 0.2 added', () => {
  test('is not added again, though it is now split into more records', async () => {
    const world = await createWorld(dynamo, { 'Job.j': SUM });
    const rest = `{"k":"cut${texts.slice(1).join('')}`;
    await addAsRelease(world, texts[0] + rest, [texts[0], rest]);
    const { stderr } = await add(world, folder.write('damaged', texts[0] + rest));
    expect(stderr).toContain('their contents were given before');
    expect(await storedTotal(world)).toEqual(totalOf(rows.slice(0, 1)));
  });

  test('is refused if it is Snappy, whose plain lines were counted', async () => {
    const world = await createWorld(dynamo, { 'Job.j': SUM });
    const packed = framedSnappy(Buffer.from(texts.join('\n')), { isCompressed: false });
    await addAsRelease(world, packed, packed.toString('latin1').split('\n'));
    const before = await storedTotal(world);
    expect(before).toEqual(totalOf(rows.slice(1)));
    const { code, stderr } = await add(world, folder.write('packed', packed));
    expect([code, stderr]).toEqual([2, expect.stringContaining('added this Snappy file without unpacking it')]);
    expect(await storedTotal(world)).toEqual(before);
  });
});
