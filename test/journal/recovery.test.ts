import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { appendSegment } from '../../lib/cloud/journal/append.js';
import { JOURNAL_LANE, saveCut, savePartProgress } from '../../lib/cloud/journal/cuts.js';
import { FolderSegments } from '../../lib/cloud/journal/folder-segments.js';
import { moveHead, readHead } from '../../lib/cloud/journal/heads.js';
import { cutSchedule } from '../../lib/cloud/journal/schedule.js';
import { seal } from '../../lib/cloud/journal/seal.js';
import { formatName } from '../../lib/cloud/journal/segment-names.js';
import { readAttachment } from '../../lib/cloud/store/attachments.js';
import { readDefinition } from '../../lib/cloud/store/catalog.js';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { entriesOf } from '../../lib/core/segments/format.js';
import { createEmitting } from '../output/emitting.js';
import { useFolder } from '../support/cli.js';
import { T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { awsError, isPaneWrite } from '../support/world.js';

const dynamodb = useDynalite();
const kinesis = useKinesalite();
const folder = useFolder();
const DAY_SECONDS = 86_400;
const JOB = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '1m', flush: '15m' };
let journals = 0;

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

async function setUp(pairs = {}) {
  const root = join(folder.path, `journal ${++journals}`);
  const groups = { OutputTable0: { journal: pathToFileURL(root).href } };
  const emitting = await createEmitting(dynamodb, kinesis, { ...JOB, ...pairs }, groups);
  const { table } = emitting.world;
  await emitting.world.deliver([]);
  const job = jobOf(await readDefinition(table, 'j'));
  return { ...emitting, journal: { table, job, lane: JOURNAL_LANE, segments: new FolderSegments(root) } };
}

test('sealing the start of a long backlog lists only that start, and follows the chain that the head leads to', async () => {
  const { journal } = await setUp();
  let listed = 0;
  const nameOf = (number, prefix) =>
    formatName({ number, id: prefix + number, previousId: prefix + (number - 1), memberWeight: 0, paneWeight: 1 });
  journal.segments = {
    put: async () => {},
    *list() {
      // The second chain is what a table leaves behind when it is restored.
      for (let number = 1; number <= 50_000; number++, listed++) yield* [nameOf(number, 'a'), nameOf(number, 'b')];
    },
  };
  const jumpTo = async (number) =>
    moveHead(journal, { ...(await readHead(journal, 's')), number: number - 1 }, `a${number}`, '1');
  await jumpTo(4000);
  await appendSegment(journal, await readHead(journal, 's'), [], '2');
  await jumpTo(50_000);

  const { contents } = await seal(journal, undefined, { boundaryMs: T0, watermarkMs: T0 });
  const taken = JSON.parse(await readAttachment(journal.table, journal.job, contents.sealed.segments));
  expect(taken.map(({ id }) => id)).toEqual(Array.from({ length: 4000 }, (_, n) => `a${n + 1}`));
  expect([listed, contents.sealed.watermarkMs]).toEqual([4000, undefined]);
});

test('windows that have closed do not wait for a cut that takes several invocations', async () => {
  const { world, output, apply, emitAt } = await setUp();
  const onPaneWrite = (act) =>
    world.container({ intercept: (call, proceed) => (isPaneWrite(call) ? act(proceed) : proceed()) });
  let isOutputDown = true;
  let sends = 0;
  const restore = interceptCalls(output.client, ({ name }, proceed) => {
    if (name !== 'PutRecords') return proceed();
    if (isOutputDown) return Promise.reject(awsError('Down'));
    sends++;
    return proceed();
  });
  await apply({ k: 'a', t: T0 });
  await expect(emitAt(910)).rejects.toThrow();
  await apply({ k: 'b', t: T0 + 910_000 });
  const dying = onPaneWrite(() => Promise.reject(awsError('Killed')));
  await expect(emitAt(1810, dying)).rejects.toThrow();

  isOutputDown = false;
  const waitsForOutput = onPaneWrite((proceed) =>
    vi.waitUntil(() => sends > 0, { timeout: 4000 }).then(() => proceed()),
  );
  const emitted = await emitAt(1820, waitsForOutput).finally(restore);
  expect(emitted).toEqual(['0: 1', '900: 1']);
});

test('a cut waits a little for a watermark that cannot be had, and no longer', async () => {
  const { journal } = await setUp();
  const schedule = cutSchedule(journal.job, { flushMs: 900_000, isEmitted: true, watermark: async () => undefined });
  const cutAt = (seconds) => {
    vi.setSystemTime(T0 + seconds * 1000);
    return schedule({ number: 1, boundaryMs: T0 });
  };
  expect([await cutAt(920), await cutAt(1031)]).toEqual([undefined, { boundaryMs: T0 + 900_000 }]);
});

test('states reach their own aggregates, in whatever order the release that wrote them had its cells', async () => {
  const { world, journal, emitAt } = await setUp({ 'aggregate.a': 'sum(a)', 'aggregate.b': 'count(b)' });
  const { job } = journal;
  const [count, rows] = [7, 9];
  const states = new Map(job.cells.map((cell) => [cell.attribute, cell.kind === 'count' ? rows : null]));
  states.set(job.aggregates.find(({ name }) => name === 'b').cells[0].attribute, count);
  const delta = { key: ['k'], paneStartMs: T0, timeMs: T0, arrivalMs: T0, rowCount: rows, states };
  const reversed = { ...journal, job: { ...job, cells: job.cells.toReversed() } };
  await appendSegment(reversed, await readHead(journal, 's'), entriesOf(reversed.job, [delta]), '1');
  await emitAt(910);
  expect(await world.windows('j')).toMatchObject([{ rows, values: { b: count } }]);
});

test('progress is ignored if it is about another range, as when a release divides cuts differently', async () => {
  const { journal, apply, emitAt } = await setUp();
  await apply({ k: 'a', t: T0 });
  await savePartProgress(journal, 0, { cut: 1, codes: [0x10000, 0x10001], written: 0, isDone: true, leasedUntilMs: 0 });
  expect(await emitAt(910)).toEqual(['0: 1']);
});

test('a cut whose list of segments is gone fails with an alarm', async () => {
  const { journal, emitter, emitAt } = await setUp();
  await saveCut(journal, undefined, { number: 1, sealed: { segments: { id: 'gone', parts: 1 } } });
  await expect(emitAt(910)).rejects.toThrow('Restore the table');
  expect(emitter.last.FlushErrors).toBe(1);
});

test('the log says when rows outlive their windows in the journal', async () => {
  const { emitter, apply, emitAt } = await setUp({ retention: '1d' });
  await apply({ k: 'a', t: T0 }, { k: 'a', t: T0 });
  expect(await emitAt(9 * DAY_SECONDS)).toEqual([]);
  expect(emitter.warnings.join()).toContain('2 rows of the job j');
});

test('a retention that ends before the flush comes is pointed out', async () => {
  const { world } = await setUp();
  const warningsWith = (retention) =>
    JSON.stringify(readApplication({ ...world.allGroups(), 'Job.j': { ...JOB, retention } }).warnings);
  expect(warningsWith('10m')).toContain('longer than flush');
  expect(warningsWith('1h')).not.toContain('longer than flush');
});
