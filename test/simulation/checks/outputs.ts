import { FLUSHES_MS } from '../jobs.js';
import { spansKeys } from '../queries.js';
import { HEARTBEAT_KEY } from '../traffic.js';
import { IDLE_TIMEOUT_MS } from '../world/properties.js';
import { checkOnlyQualified, definitionsSince, differenceFromAnswer } from './answers.js';
import { holdsWatermarkBack } from './completeness.js';
import { differenceOf, idOfResult, idOfWindow, windowsOf } from './windows.js';

/** Holds what each output was sent against each job's counted rows, whether or not the job still runs. */
export function checkOutputs(world, counted) {
  for (const output of world.scenario.outputs) {
    for (const job of world.properties.everyJob.values()) {
      const sent = world.sent.filter((each) => each.output === output && each.result.job === job.name);
      const rows = counted.get(job.name);
      // The windows of the year 9999 have yet to close.
      const windows = windowsOf(job, rows).filter(({ endMs }) => output !== 'final' || endMs <= Date.now());
      const difference = job.query
        ? differenceFromAnswer(job, consume(job, sent), windows, definitionsSince(world, job, rows))
        : differenceOf(job, consume(job, sent), windows);
      if (difference) world.fail(`a consumer of ${output} ends equal to the table`, difference);
      if (job.query) checkOnlyQualified(world, job, sent, rows, windows);
      if (output === 'final') checkTiming(world, job, sent, rows, windows);
    }
  }
}

function checkTiming(world, job, sent, rows, windows) {
  const graces = world.properties.definitionsDuring(job.name, 0, Infinity).flatMap((each) => each?.graceMs ?? []);
  for (const each of sent) checkNotEarly(world, job, each, rows, Math.min(...graces));
  checkRepeats(world, job, sent);
  const waitMs = Math.max(...graces) + (job.flushMs ? Math.max(...FLUSHES_MS) : 0);
  if (world.skewedUntilMs && !job.query) checkNotHeldBack(world, job, sent, windows, waitMs);
}

/** Earlier releases send no version. */
const orderOf = ({ version, rows }) => version ?? rows;

/** What the manual tells a consumer to keep: the highest version, no session that lies inside another, and no retraction. */
function consume(job, sent) {
  const kept = new Map();
  for (const { result } of sent) {
    const id = `${idOfResult(result)} ${result.end}`;
    if (!kept.has(id) || orderOf(result) > orderOf(kept.get(id))) kept.set(id, result);
  }
  const results = [...kept.values()];
  const isInside = (a, b) =>
    a !== b &&
    a.key[0] === b.key[0] &&
    Date.parse(a.start) >= Date.parse(b.start) &&
    Date.parse(a.end) <= Date.parse(b.end);
  const isReplaced = (a) => job.window === 'session' && results.some((b) => isInside(a, b));
  return results.filter((result) => result.values && !isReplaced(result));
}

/** Whatever had arrived by the end of the grace period must be in, however far its shard lags. */
function checkNotEarly(world, job, { result, invokedMs, sentMs }, rows, graceMs) {
  if (!result.end) return;
  const [startMs, endMs] = [Date.parse(result.start), Date.parse(result.end)];
  // With `flush`, the watermark is that of a cut, which an earlier invocation may have sealed.
  const watermarkFromMs = job.flushMs ? endMs + graceMs : invokedMs;
  // A key that the `window` index does not list yet is missed, and the window is sent again once it does.
  const mayMissKeys = spansKeys(job) && world.scenario.windowLagMs > 0;
  const arrived = rows.filter(
    ({ key, timeMs, entry, isLive }) =>
      isLive &&
      (spansKeys(job) || key === result.key[0]) &&
      timeMs >= startMs &&
      timeMs < endMs &&
      entry.arrivalMs < endMs + graceMs &&
      holdsWatermarkBack(entry.shard, watermarkFromMs, sentMs),
  );
  if (sentMs >= endMs + graceMs && (mayMissKeys || result.rows >= arrived.length)) return;
  const detail = `${result.job} ${idOfResult(result)} came at ${new Date(sentMs).toISOString()}`;
  world.fail('no window is early', `${detail} with ${result.rows} of ${arrived.length} rows`);
}

function checkRepeats(world, job, sent) {
  const highest = new Map();
  for (const { result } of sent) {
    const id = idOfResult(result);
    const before = highest.get(id) ?? 0;
    if (before > 0) world.count('windowSentAgain');
    if (world.scenario.gentle && !spansKeys(job) && result.rows <= before)
      world.fail('without faults, a window is sent again only with more rows', `${result.job} ${id}`);
    highest.set(id, Math.max(before, result.rows));
  }
}

/** A partition whose clock is ahead may hold windows back for the idle timeout. One more allows for the passes. */
function checkNotHeldBack(world, job, sent, windows, waitMs) {
  const { calmMs, skewedUntilMs, scenario } = world;
  const inTime = sent.filter(({ sentMs }) => sentMs <= skewedUntilMs);
  const rowsOut = new Map(consume(job, inTime).map((result) => [idOfResult(result), result.rows]));
  const held = windows.filter(
    (window) =>
      window.key !== HEARTBEAT_KEY &&
      Math.max(window.endMs, calmMs) + waitMs + 2 * IDLE_TIMEOUT_MS <= skewedUntilMs &&
      rowsOut.get(idOfWindow(window)) !== window.rows.length,
  );
  if (held.length === 0) return;
  const detail = `${scenario.skew}: ${held.length} of ${job.name} (${job.window}), such as ${idOfWindow(held[0])}`;
  world.fail('windows come out while a skewed partition is active', detail);
}
