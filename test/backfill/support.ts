import { createHash } from 'node:crypto';
import { POLITE_PACE } from '../../lib/cloud/aws/read-shard.js';
import { runBackfill } from '../../lib/cloud/backfill/backfill.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { readTableOnly } from '../../lib/core/properties/application.js';
import { bytesOf } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { unsigned } from '../support/unsigned.js';
import { awsError } from '../support/world.js';

/** Pages as large as usual, with next to no wait between them. */
export const QUICK = {
  callsPerSecond: 500 * POLITE_PACE.callsPerSecond,
  bytesPerSecond: 500 * POLITE_PACE.bytesPerSecond,
};

/** A backfill of the job `j` with a client of its own. `intercept(call, proceed)` stands before the table. */
export function requestOf(world, source, { intercept, authority = 'local', ...rest } = {}) {
  const table = unsigned(openTable(readTableOnly(world.allGroups())));
  if (intercept) interceptCalls(table.client, intercept);
  const groups = world.allGroups();
  const properties = { read: async () => groups, authority };
  return {
    table,
    job: 'j',
    properties,
    pace: QUICK,
    source: typeof source === 'string' ? { kind: source } : source,
    ...rest,
  };
}

export const backfill = (world, source, options) => runBackfill(requestOf(world, source, options));

/** Kills a run just after its write number `count` has landed. Gives whether it got that far. */
export async function killedBackfill(world, source, count, options) {
  let writes = 0;
  const inFlight = [];
  const intercept = async ({ name }, proceed) => {
    if (writes >= count) throw awsError('Killed');
    if (/^(Update|Put|Delete|BatchWrite)Item$/.test(name)) writes++;
    const reply = proceed();
    inFlight.push(reply);
    await reply.catch(() => {});
    if (writes >= count) throw awsError('Killed');
    return reply;
  };
  const error = await backfill(world, source, { ...options, intercept }).then(
    () => undefined,
    (fault) => fault,
  );
  await Promise.allSettled(inFlight);
  if (error && error.name !== 'Killed') throw error;
  return error !== undefined;
}

/** For each write of a run, makes a new world, kills a run there, and has `finish` go on and check. Tests can share them out. */
export async function killAtEachWrite(prepare, source, finish, { first = 1, step = 1 } = {}) {
  for (let count = first; ; count += step) {
    const world = await prepare();
    if (!(await killedBackfill(world, source, count))) return count - 1;
    await finish(world, count);
  }
}

/** Files that are given as lists of records. */
export function filesOf(lists, cut = {}, name = 'file') {
  const files = lists.map((payloads, index) => ({
    name: `${name}-${index}`,
    sizeBytes: payloads.length,
    open: async () => ({
      hash: createHash('sha256').update(JSON.stringify(payloads)).digest('base64url'),
      records: () => payloads.map(bytesOf),
      close: async () => {},
    }),
  }));
  return { kind: 'files', paths: files.map((file) => file.name), files: () => files, ...cut };
}

/** Each row is worth a power of two, so that a sum shows just which rows it holds, and how often. */
export const rowsOf = (first, last, extra = () => ({})) =>
  Array.from({ length: last - first + 1 }, (_, index) => ({
    k: 'a',
    v: 2 ** (first + index),
    ...extra(first + index),
  }));

export const SUM = { key: 'k', 'aggregate.sum': 'sum(v)', 'aggregate.n': 'count' };

export const totalOf = (rows) => ({ sum: rows.reduce((sum, { v }) => sum + v, 0), n: rows.length });

/** Over all keys and windows. */
export async function storedTotal(world, job = 'j') {
  const values = (await world.windows(job)).map((window) => window.values);
  return { sum: values.reduce((total, { sum }) => total + sum, 0), n: values.reduce((total, { n }) => total + n, 0) };
}

export const itemsStarting = async (world, start) => (await world.items()).filter(({ pk }) => pk.S.startsWith(start));
