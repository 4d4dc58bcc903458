import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createEmitting } from '../output/emitting.js';
import { useFolder } from '../support/cli.js';
import { T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { useDynalite, useKinesalite } from '../support/stores.js';
import { awsError } from '../support/world.js';

const [dynamodb, kinesis, folder] = [useDynalite(), useKinesalite(), useFolder()];
const DAY = 86_400;
const BY_MINUTE = { time: 't', 'window.type': 'tumbling', 'window.size': '1m', grace: '0s', 'aggregate.n': 'count' };
const at = (seconds) => ({ t: T0 + seconds * 1000 });

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'], now: T0 }));
afterEach(() => void vi.useRealTimers());

test('after a pass whose clock was a day ahead, flushes go on, no window is early, and the lag is true', async () => {
  const groups = { OutputTable0: { journal: pathToFileURL(folder.path).href } };
  const { world, input, emitter, apply, emitAt } = await createEmitting(
    dynamodb,
    kinesis,
    { ...BY_MINUTE, flush: '1m' },
    groups,
  );
  await apply(at(0));
  expect(await emitAt(DAY)).toEqual(['0: 1']);

  vi.setSystemTime(T0 + 70_000);
  expect(await world.reader.completeUntil('j')).toBe(null);
  await apply(at(70));
  expect(await emitAt(80)).toEqual([]);
  expect(await world.windows('j')).toMatchObject([{ rows: 1 }, { rows: 1 }]);

  // This record is not applied, on a shard that the wrong pass had found quiet until tomorrow.
  await input.put(at(80), 1);
  expect(await emitAt(1000)).toEqual([]);
  expect(emitter.last.FlushLagSeconds).toBeGreaterThan(800);
  await world.deliver(await input.take());
  expect(await emitAt(1100)).toEqual(['60: 2']);
});

test('windows that such a pass could not send do not wait for tomorrow', async () => {
  const { output, apply, emitAt } = await createEmitting(dynamodb, kinesis, { ...BY_MINUTE, stripes: '2' });
  await apply(at(0));
  const restore = interceptCalls(output.client, ({ name }, proceed) =>
    name === 'PutRecords' ? Promise.reject(awsError('AccessDeniedException')) : proceed(),
  );
  await expect(emitAt(DAY).finally(restore)).rejects.toThrow();
  expect(await emitAt(1000)).toEqual(['0: 1']);
});
