import { expect, test } from 'vitest';
import { UNLIMITED } from '../../lib/cloud/aws/budget.js';
import { JOURNAL_LANE } from '../../lib/cloud/journal/cuts.js';
import { flush } from '../../lib/cloud/journal/flush.js';
import { moveHead, readHead } from '../../lib/cloud/journal/heads.js';
import { folderOf, formatName } from '../../lib/cloud/journal/segment-names.js';
import { readDefinition } from '../../lib/cloud/store/catalog.js';
import { Tally } from '../../lib/cloud/telemetry/tally.js';
import { createItemCache } from '../../lib/cloud/write/expected-items.js';
import { MarkUpkeep } from '../../lib/cloud/write/mark-upkeep.js';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { encodeEntries, entriesOf, segmentJobOf, weightsOf } from '../../lib/core/segments/format.js';
import { T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';

const dynamodb = useDynalite();
/** By source. In all they are more than one cut takes. */
const SEGMENTS = { busy: 3600, steady: 899, quiet: 1 };

function segmentsInMemory() {
  const objects = new Map();
  return {
    put: async (folder, name, bytes) => void objects.set(`${folder}/${name}`, bytes),
    get: async (folder, name, start, end) => objects.get(`${folder}/${name}`)?.subarray(start, end),
    list: (folder, after) =>
      [...objects.keys()]
        .filter((key) => key.startsWith(`${folder}/`) && key > `${folder}/${after}`)
        .map((key) => key.slice(folder.length + 1))
        .sort(),
  };
}

/** Segment number n holds n rows, so that the total shows which were counted. Its head moves once, to save time. */
async function appendMany(journal, source, count) {
  for (let number = 1; number <= count; number++) {
    const [id, previousId] = [`id${number}`, `id${number - 1}`];
    const delta = {
      key: [source],
      paneStartMs: 0,
      timeMs: T0,
      arrivalMs: T0,
      states: new Map(journal.job.cells.map(({ attribute }) => [attribute, number])),
    };
    const entries = entriesOf(journal.job, [delta]);
    const [bytes, weights] = [encodeEntries(id, segmentJobOf(journal.job), entries), weightsOf(entries)];
    await journal.segments.put(folderOf(journal, source), formatName({ number, id, previousId, ...weights }), bytes);
  }
  await moveHead(journal, { ...(await readHead(journal, source)), number: count - 1 }, `id${count}`, '1');
}

test('a backlog that is too long for one cut is flushed by the next, and only then is the table complete', async () => {
  const world = await createWorld(dynamodb, {
    OutputTable0: { journal: 's3://unused' },
    'Job.j': { key: 'k', flush: '15m', 'aggregate.n': 'count' },
  });
  await world.deliver([]);
  const { table, reader } = world;
  const job = jobOf(await readDefinition(table, 'j'));
  const journal = { table, job, lane: JOURNAL_LANE, segments: segmentsInMemory() };
  for (const [source, count] of Object.entries(SEGMENTS)) await appendMany(journal, source, count);

  const application = readApplication(world.allGroups());
  const schedule = async (last) => (last?.boundaryMs === T0 ? undefined : { boundaryMs: T0, watermarkMs: T0 });
  const flushWith = (budget) =>
    flush(journal, schedule, {
      table,
      application,
      budget,
      cache: createItemCache(),
      upkeep: new MarkUpkeep(),
      tally: new Tally(),
    });
  const upTo = (count) => ({ n: (count * (count + 1)) / 2 });

  // With no time to spare it stops after one cut, which takes the oldest of each source.
  expect(await flushWith({ isShort: () => true })).toBe(false);
  expect(await world.totals('j')).toEqual({ busy: upTo(3200), steady: upTo(800), quiet: upTo(1) });
  expect(await reader.completeUntil('j')).toBe(null);

  await Promise.all([flushWith(UNLIMITED), flushWith(UNLIMITED)]);
  expect(await world.totals('j')).toEqual({ busy: upTo(3600), steady: upTo(899), quiet: upTo(1) });
  expect(await reader.completeUntil('j')).toEqual(new Date(T0));
});
