import { expect, test } from 'vitest';
import { billOf as priced } from '../../lib/cli/cost/bill.js';
import { sumOf } from '../../lib/cli/cost/meters.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { record, T0 } from '../support/events.js';
import { useDynalite } from '../support/stores.js';
import { createWorld } from '../support/world.js';
import { billOf, estimate, MONTH_SECONDS, stream } from './streams.js';

const server = useDynalite();
const TUMBLING = { key: 'k', time: 't', 'window.type': 'tumbling', 'window.size': '7s', 'aggregate.low': 'min(v)' };

test.each([
  ['windows', TUMBLING, { rate: 100, seconds: 70, keys: 40 }, 2, 5],
  ['events out of order', TUMBLING, { rate: 100, seconds: 70, keys: 20, disorderMs: 15_000 }, 1, 5],
  ['totals', { key: 'k' }, { rate: 60, seconds: 30, keys: 500 }, 3, 1],
])(
  'with %s, the write count is within a tenth of what the handler uses',
  async (_, job, load, shards, windowSeconds) => {
    const events = stream(load);
    const container = (await createWorld(server, { 'Job.j': job })).container({ maxAgeMs: Infinity });
    for (let fromMs = T0; fromMs < T0 + load.seconds * 1000; fromMs += windowSeconds * 1000) {
      const due = events.filter(({ arrivalMs }) => arrivalMs >= fromMs && arrivalMs < fromMs + windowSeconds * 1000);
      await container.deliver(
        due.map(({ arrivalMs, lot, row }) => record(row.v, row, { arrivalMs, shard: Math.floor(lot * shards) })),
      );
    }
    const { writeUnits } = await billOf(events, job, { rate: load.rate, shards, windowSeconds });
    const ratio = writeUnits / MONTH_SECONDS / (container.metrics.Writes / load.seconds);
    expect(ratio).toBeGreaterThan(0.9);
    expect(ratio).toBeLessThan(1.1);
  },
);

test('it says when Flink would be cheaper, and when a key needs stripes', async () => {
  const few = await estimate(stream({ rate: 100, seconds: 30, keys: 3 }), TUMBLING, '--rate', '100');
  expect(few.stdout).toMatch(/\$165\.60.*Windrow costs less/s);
  const many = await estimate(
    stream({ rate: 1000, seconds: 10, keys: 1e5 }),
    TUMBLING,
    '--rate',
    '20000',
    '--shards',
    '40',
  );
  expect(many.stdout).toContain('Managed Flink would be cheaper with every batching window');
  expect(many.stderr).toContain('set stripes: 3');
});

test('each stored gigabyte is billed for its point-in-time recovery too', () => {
  const application = readApplication({ 'Job.j': TUMBLING });
  const nothing = {
    ...sumOf([]),
    windowSeconds: 1,
    batches: 0,
    passes: 0,
    idWrites: 0,
    idBytes: 0,
    flinkWriteUnits: 0,
  };
  const { dynamodb } = priced({ ...nothing, storedBytes: 100e9 / MONTH_SECONDS }, application);
  expect(dynamodb).toBe(25 + 20);
});
