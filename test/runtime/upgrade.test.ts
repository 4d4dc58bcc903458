import { deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readCatalog, writeCatalog } from '../../lib/cloud/store/catalog.js';
import { getDocument, putDocument } from '../../lib/cloud/store/documents.js';
import { listProgress } from '../../lib/cloud/store/progress.js';
import { bucketOf } from '../../lib/core/support/hash.js';
import { records } from '../support/events.js';
import { logMessage } from '../support/producers.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const server = useDynalite();
const JOB = {
  key: 'k',
  time: "at || '2026-01-05'",
  'time.zone': 'Asia/Shanghai',
  'window.type': 'tumbling',
  'window.size': '1h',
};
const CST = { k: 'cst', at: '2026-01-05 18:00 CST' };
const PREFIXED = gzipSync(logMessage(['[INFO] {"k":"log"}']));
const ZLIB = deflateSync('{"k":"zlib"}');
const NAN = '{"k":"nan","v":NaN}';
/** What release 0.1 made of those four. */
const AS_FIRST_READ = [{ k: 'cst', at: '2026-01-06T00:00Z' }, {}, 'rejected', 'rejected'];

/** A table as release 0.1 leaves it when it has applied one record, and has written `written` without recording that. */
async function leftByFirstRelease(written) {
  const world = await createWorld(server, { 'Job.j': JOB });
  const all = records([{ k: 'old' }, ...written]);
  await world.deliver(all);
  const [{ claimed: _, jobs, ...progress }] = await listProgress(world.table);
  const entry = { began: jobs[1].began, definition: jobs[1].definition.split('.')[0] };
  const _progress = { ...progress, applied: all[0].kinesis.sequenceNumber, jobs: { 1: entry } };
  const { sk } = (await world.items()).find((item) => item._progress);
  await putDocument(world.table, { pk: `_shard#${bucketOf(sk.S, 16)}`, sk: sk.S, _progress });
  return world;
}

async function outcomeOf(world) {
  const windows = await world.windows('j');
  return {
    counted: windows.map(({ key, start, rows }) => `${key} ${new Date(start).toJSON().slice(8, 13)} ${rows}`).sort(),
    rejected: (await world.rejects()).length,
  };
}

const BATCH = records([{ k: 'old' }, CST, PREFIXED, ZLIB, NAN, CST, ZLIB]);

test.each([
  ['whole', [BATCH]],
  ['after a batch that is all replay', [BATCH.slice(0, 1), BATCH.slice(1)]],
  ['a record at a time', BATCH.map((record) => [record])],
])('a batch that release 0.1 half applied, retried %s, is finished as it was begun', async (_, batches) => {
  const world = await leftByFirstRelease(AS_FIRST_READ);
  for (const batch of [...batches, BATCH]) await world.container().deliver(batch);
  expect(await outcomeOf(world)).toEqual({
    counted: [' 04T16 1', 'cst 05T10 1', 'cst 06T00 1', 'old 04T16 1', 'zlib 04T16 1'],
    rejected: 2,
  });
});

test('a row that release 0.1 had passed, and not yet rejected, is not lost behind a mark', async () => {
  // The empty array stands for the record whose reject was not written.
  const world = await leftByFirstRelease([[], { k: 'zlib' }]);
  await world.container().deliver(records([ZLIB, { k: 'zlib' }], { from: 2 }));
  expect(await outcomeOf(world)).toEqual({ counted: ['old 04T16 1', 'zlib 04T16 1'], rejected: 1 });
});

test('where release 0.1 left nothing half applied, the first batch is read the new way', async () => {
  const world = await leftByFirstRelease([]);
  await world.container().deliver(BATCH);
  expect(await outcomeOf(world)).toEqual({
    counted: ['cst 05T10 2', 'log 04T16 1', 'nan 04T16 1', 'old 04T16 1', 'zlib 04T16 2'],
    rejected: 0,
  });
});

const CSV = { format: 'csv', 'format.columns': 'k, v' };

test.each([
  [{}, {}, 1],
  [{ ...CSV, 'format.delimiter': 'tab', 'format.quote': '"' }, {}, 1],
  [{ ...CSV, 'format.delimiter': 'space' }, {}, 2],
  [{ ...CSV, 'format.quote': 'none' }, {}, 2],
  [{ 'format.null': '-' }, {}, 2],
  [{ 'format.envelope': 'cloudwatch-logs' }, {}, 2],
  [{}, { key: 'log_group()' }, 2],
  [{}, { time: 'day', 'time.format': 'epoch_days' }, 2],
])('with the input %j and the job %j, the table is in format %i', async (InputStream0, job, format) => {
  const world = await createWorld(server, { InputStream0, 'Job.j': job });
  await world.deliver(records([{}]));
  expect((await getDocument(world.table, { pk: '_windrow', sk: 'catalog' }))._format).toBe(format);
});

test('a space that release 0.1 stored as a comma stays one, and the log says why', async () => {
  const world = await createWorld(server, { InputStream0: CSV, 'Job.j': { key: 'k' } });
  await world.deliver(records(['a b,1']));
  world.groups = { ...world.groups, InputStream0: { ...CSV, 'format.delimiter': ' ' } };
  const catalog = await readCatalog(world.table);
  await writeCatalog(world.table, catalog, { ...catalog, groups: { ...catalog.groups, ...world.groups } });
  const container = world.container();
  await container.deliver(records(['a b,2'], { from: 2 }));
  expect(await world.windows('j')).toMatchObject([{ key: ['a b'], rows: 2 }]);
  expect(container.warnings.join()).toContain('white space for a comma');
});
