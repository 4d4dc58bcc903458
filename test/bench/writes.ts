import { startDynalite } from '../../lib/cli/local/embedded.js';
import { NO_STREAM } from '../support/events.js';
import { createWorld, isWrite, itemBytes } from '../support/world.js';
import { EXTREMES, report, ticks, WINDOWED } from './support.js';

const BATCHES = 30;
const BATCH = { size: 1000, keys: 100, stepMs: 1.1 };
const server = await startDynalite();

/** Bills each write as DynamoDB does: by the item's size, failed or not, and once more for each index entry. */
function meter() {
  const items = new Map();
  const bill = { units: 0 };
  bill.intercept = async (call, proceed) => {
    if (!isWrite(call)) return proceed();
    const id = JSON.stringify(call.input.Key);
    if (call.name === 'UpdateItem') call.input.ReturnValues = 'ALL_NEW';
    try {
      const reply = await proceed();
      const [before = {}, after] = [items.get(id), reply.output.Attributes];
      if (!after) return reply;
      items.set(id, after);
      for (const key of ['_due', '_wp']) {
        if (JSON.stringify(before[key]) !== JSON.stringify(after[key]))
          bill.units += [before[key], after[key]].filter(Boolean).length;
      }
      return reply;
    } finally {
      bill.units += Math.ceil(itemBytes(items.get(id) ?? call.input.Item ?? {}) / 1024);
    }
  };
  return bill;
}

async function measure(name, job, { shards = 1, cold = false, replay = false } = {}) {
  const input = job.metrics ? NO_STREAM : {};
  const world = await createWorld(server, { InputStream0: input, 'Job.j': job });
  const bill = meter();
  const start = () => world.container({ intercept: bill.intercept, maxAgeMs: Infinity });
  let touched = 0;
  async function pass() {
    const before = bill.units;
    touched = 0;
    const feed = async (_, shard) => {
      const warm = start();
      for (let batch = 0; batch < BATCHES; batch++) {
        const records = ticks(BATCH.size, { ...BATCH, from: batch * BATCH.size, shard });
        const rows = records.map(({ kinesis }) => JSON.parse(Buffer.from(kinesis.data, 'base64')));
        touched += new Set(
          rows.map((row) => row.ticker + (job.time ? Math.floor(Date.parse(`${row.event_time}Z`) / 5000) : '')),
        ).size;
        while ((await (cold ? start() : warm).deliver(records)).batchItemFailures.length > 0);
      }
    };
    await Promise.all(Array.from({ length: shards }, feed));
    if (job.metrics) await start().emit();
    return bill.units - before;
  }
  const units = await pass();
  const batches = BATCHES * shards;
  report(
    name,
    `${((units - 2 * batches) / touched).toFixed(3)}×  (${units} units for ${touched} items, and 2 for the progress of each of ${batches} batches)`,
  );
  if (replay)
    report('Write units to replay that stream', `${((await pass()) / units).toFixed(3)}×  (of the first pass)`);
}

await measure('Write units for each item, beyond two a batch; min and max, warm', WINDOWED);
await measure('  cold', WINDOWED, { cold: true, replay: true });
await measure('Write units, four shards on the same keys', WINDOWED, { shards: 4 });
await measure('  totals, not windows', EXTREMES, { shards: 4 });
await measure(
  '  with p99 and distinct',
  { ...WINDOWED, 'aggregate.p': 'p99(price)', 'aggregate.d': 'distinct(price)' },
  { shards: 4 },
);
await measure('Write units, one shard, with final output', { ...WINDOWED, metrics: 'count' });
await measure('  with index: true instead', { ...WINDOWED, index: 'true' });
await server.stop();
