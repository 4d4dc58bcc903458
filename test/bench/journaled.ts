import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { JOURNAL_LANE, readCut } from '../../lib/cloud/journal/cuts.js';
import { createAggregateHandler } from '../../lib/cloud/runtime/aggregate-handler.js';
import { createEmitHandler } from '../../lib/cloud/runtime/emit-handler.js';
import { openTable } from '../../lib/cloud/store/table.js';
import { readTableOnly } from '../../lib/core/properties/application.js';
import { NO_STREAM, record } from '../support/events.js';
import { fixedSource } from '../support/fixed-source.js';
import { startProcess } from '../support/servers.js';
import { peakMb } from './support.js';

const BATCH_ROWS = 10_000;
const SHARDS = 4;

/** BENCH_SCALE=0.1 runs the large parts at a tenth of their size. */
export const scaled = (count) => Math.round(count * Number(process.env.BENCH_SCALE ?? 1));

/** Unlike the clock, this does not depend on what else the machine is doing. */
function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Gives `use` the properties of a job that has an empty light table and an empty journal. */
export async function withJournal(job, use, { latencyMs = 0 } = {}) {
  const script = fileURLToPath(new URL('light-table.mjs', import.meta.url));
  const { endpoint, stop } = await startProcess(process.execPath, (port) => [script, port, String(latencyMs)]);
  const folder = mkdtempSync(join(tmpdir(), 'windrow-bench-'));
  const table = { 'table.name': 'bench', 'aws.endpoint': endpoint, journal: pathToFileURL(folder).href };
  try {
    return await use({ InputStream0: NO_STREAM, OutputTable0: table, 'Job.j': { flush: '24h', ...job } });
  } finally {
    await stop();
    rmSync(folder, { recursive: true });
  }
}

export const tableOf = (groups) => openTable(readTableOnly(groups));

function wiringOf(groups, middleware) {
  const fail = (error) => {
    throw error;
  };
  const table = tableOf(groups);
  if (middleware) table.client.middlewareStack.add(middleware, { step: 'initialize' });
  return { source: fixedSource(groups), telemetry: { warn: fail, error: fail, publish() {} }, openTable: () => table };
}

export const handlerOf = (groups, middleware) => createAggregateHandler(wiringOf(groups, middleware));

/** Appends rows 0 up to `count` through the real handler. */
export async function append(groups, count, rowOf) {
  const handler = handlerOf(groups);
  for (let from = 0; from < count; from += BATCH_ROWS) {
    const rows = Array.from({ length: Math.min(BATCH_ROWS, count - from) }, (_, index) => rowOf(from + index));
    await handler({ Records: [record(from, rows, { shard: (from / BATCH_ROWS) % SHARDS })] });
  }
}

/** Flushes one cut. Each invocation has `timeoutMs` of CPU time, and starts cold. Gives how many it took. */
export async function flushCut(groups, { timeoutMs = Infinity, middleware } = {}) {
  const journal = { table: tableOf(groups), job: { name: 'j', generation: 1 }, lane: JOURNAL_LANE };
  let invocations = 0;
  do {
    const endMs = cpuMs() + timeoutMs;
    await createEmitHandler(wiringOf(groups, middleware))({}, { getRemainingTimeInMillis: () => endMs - cpuMs() });
    invocations++;
  } while ((await readCut(journal)).contents.sealed);
  return invocations;
}

/** Calls the light table without the SDK. */
export async function call({ OutputTable0 }, operation, input) {
  const body = JSON.stringify(input, (name, value) => (name === 'B' ? Buffer.from(value).toString('base64') : value));
  const headers = { 'x-amz-target': `Bench.${operation}` };
  const reply = await fetch(OutputTable0['aws.endpoint'], { method: 'POST', headers, body });
  return reply.json();
}

/** Without the SDK, which would take as long over this as over the flush. */
export async function* panesOf(groups) {
  let page = {};
  do {
    page = await call(groups, 'Scan', { ExclusiveStartKey: page.LastEvaluatedKey });
    yield* page.Items;
  } while (page.LastEvaluatedKey);
}

/**
 * Middleware that sends the pane updates in flight as one request. The SDK takes several times as long over an update
 * as all the rest of a flush, and `flush` measures that. With BENCH_SDK=1 every update goes through the SDK.
 */
export function bundledUpdates(groups) {
  if (process.env.BENCH_SDK) return undefined;
  let bundle;
  const send = async (inputs) => {
    await nextTurn();
    bundle = undefined;
    return call(groups, 'UpdateItems', inputs);
  };
  return (next) => async (args) => {
    if (args.input.ReturnValues !== 'ALL_NEW') return next(args);
    if (!bundle) {
      const inputs = [];
      bundle = { inputs, replies: send(inputs) };
    }
    const index = bundle.inputs.push(args.input) - 1;
    return asFromSdk((await bundle.replies)[index]);
  };
}

function asFromSdk(output) {
  for (const value of Object.values(output.Attributes ?? output.Item))
    if (value.B) value.B = Buffer.from(value.B, 'base64');
  if (output.__type) throw Object.assign(new Error(output.__type), { name: output.__type, Item: output.Item });
  return { output };
}

/** Runs a script again, in a process that does nothing else, so that the peak and the CPU time are one step's. */
export function inOwnProcess(url, step, groups) {
  const args = [fileURLToPath(url), step, JSON.stringify(groups)];
  return JSON.parse(execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
}

/** The other side of `inOwnProcess`. False if this is the first process. */
export async function runTask(steps) {
  const [step, groups] = process.argv.slice(2);
  if (!step) return false;
  const [startMs, startCpu] = [performance.now(), cpuMs()];
  const result = await steps[step](JSON.parse(groups));
  const seconds = (performance.now() - startMs) / 1000;
  console.log(JSON.stringify({ result, seconds, cpuSeconds: (cpuMs() - startCpu) / 1000, peakMb: peakMb() }));
  return true;
}

export const costOf = ({ seconds, cpuSeconds, peakMb }) =>
  `${peakMb.toFixed(0)} MB, ${cpuSeconds.toFixed(1)} s of CPU in ${seconds.toFixed(1)} s`;
