import { readFileSync } from 'node:fs';
import { generate } from '../../lib/cli/local/generators.js';
import { createAggregateHandler } from '../../lib/cloud/runtime/aggregate-handler.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { seededRandom } from '../../lib/core/support/random.js';
import { record, T0 } from '../support/events.js';
import { fixedSource } from '../support/fixed-source.js';

export const SUMS = { key: 'ticker', 'aggregate.count': 'count', 'aggregate.sum': 'sum(price)' };
export const EXTREMES = { ...SUMS, 'aggregate.min': 'min(price)', 'aggregate.max': 'max(price)' };
export const WINDOWED = { ...EXTREMES, time: 'event_time', 'window.type': 'tumbling', 'window.size': '5s' };
export const DEVICES = {
  key: 'device',
  time: 't',
  'window.type': 'tumbling',
  'window.size': '1h',
  'aggregate.sum': 'sum(v)',
  'aggregate.max': 'max(v)',
};

/** Stock ticks a millisecond apart, as Lambda's runtime hands them over: fresh from `JSON.parse`. */
export function ticks(count, { from = 0, keys, shard = 0, stepMs = 1, extend } = {}) {
  const random = seededRandom(from * 1000 + shard);
  const made = Array.from({ length: count }, (_, index) => {
    const timeMs = T0 + (from + index) * stepMs;
    const tick = { ...JSON.parse(generate('stock', timeMs, random).data), ...extend?.(index) };
    return record(from + index, keys ? { ...tick, ticker: `K${(from + index) % keys}` } : tick, {
      shard,
      arrivalMs: timeMs,
    });
  });
  return JSON.parse(JSON.stringify(made));
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function report(measure, figures) {
  console.log(`${measure.padEnd(68)}${figures}`);
}

export function target(figure, most) {
  return `${figure.toFixed(2)}  (${figure <= most ? 'meets' : 'MISSES'} the target of ${Number(most.toFixed(2))})`;
}

/** The most memory that this process has held. */
export function peakMb() {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) / 1024;
}

export function ratio(ours, baseline, unit) {
  return `${(ours / baseline).toFixed(2)}×  (${ours.toFixed(1)} against ${baseline.toFixed(1)} ${unit})`;
}

/** The real handler, which must apply all that it is given. `middleware` sees each call before the SDK does. */
export function handlerFor(job, { endpoint = 'http://127.0.0.1:9', middleware } = {}) {
  let counted = 0;
  const fail = (error) => {
    throw error;
  };
  const handler = createAggregateHandler({
    source: fixedSource({ OutputTable0: { 'table.name': 'bench', 'aws.endpoint': endpoint }, 'Job.j': job }),
    telemetry: {
      warn: fail,
      error: fail,
      publish(tally) {
        counted = tally.get('RowsCounted');
      },
    },
    openTable(settings) {
      const table = openTable(settings);
      if (middleware) table.client.middlewareStack.add(middleware, { step: 'initialize' });
      return table;
    },
  });
  return async (Records, rows = Records.length) => {
    await handler({ Records });
    if (counted !== rows) throw new Error(`${counted} of ${rows} rows were counted`);
  };
}

/** Answers every call at once, as an empty table that takes every write, so that only the handler's own work is left. */
export function instantTable() {
  let catalog;
  return (_, { commandName }) =>
    async ({ input }) => {
      if (input.Item?.sk.S === 'catalog') catalog = input.Item;
      const Attributes = commandName === 'UpdateItemCommand' ? storedBy(input) : undefined;
      return { output: { Item: input.Key?.sk.S === 'catalog' ? catalog : undefined, Attributes, $metadata: {} } };
    };
}

/** An item of the size that an update leaves, with none of its marks, so that the same batch counts again. */
export function storedBy({
  Key,
  UpdateExpression,
  ExpressionAttributeNames: names,
  ExpressionAttributeValues: values,
}) {
  const pairs = [...UpdateExpression.matchAll(/(#\w+)[= ](:\w+)/g)].map(([, name, value]) => [
    names[name].replace(/^_a/, '_z'),
    values[value],
  ]);
  return { ...Key, ...Object.fromEntries(pairs) };
}
