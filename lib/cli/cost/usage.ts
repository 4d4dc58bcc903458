import { readUnitsOf, writeUnitsOf } from '../../cloud/aws/capacity-units.js';
import { isItemAResult } from '../../cloud/output/key-results.js';
import { dependsOnItem } from '../../cloud/store/cells.js';
import { BUCKETS } from '../../cloud/store/schema.js';
import { itemsCached } from '../../cloud/write/expected-items.js';
import type { Job } from '../../core/jobs/job.js';
import { type Application, closesWindows, emitIntervalMs, outputsOf } from '../../core/properties/application.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { emitUsage, type Items, MEMBER_BYTES, windowsPerSecond } from './emit-usage.js';
import { type Cuts, cutSecondsOf, flushedPerSecond, journalUsage } from './journal-usage.js';
import { CALL_SECONDS, ITEM_OVERHEAD_BYTES, type Meters, ROW_SECONDS, SDK_SECONDS, sumOf } from './meters.js';
import { outputShardsUsage, outputUsage } from './output-usage.js';
import type { JobTraffic, Traffic } from './traffic.js';

/** What an application uses under a load, per second. */
export interface Usage extends Meters {
  readonly windowSeconds: number;
  readonly batches: number;
  /** Those of the emit function. */
  readonly passes: number;
  /** The part of `writeUnits` that is for `dedupe`. */
  readonly idWrites: number;
  /** What its ids take in the table, in all, once the first have expired. */
  readonly idBytes: number;
  /** What Flink would write to keep the same table. */
  readonly flinkWriteUnits: number;
}

const MARK_BYTES = 37;
/** An id's keys, its owner's position, and its time to live. */
const ID_BYTES = 150;
/** The keys, the generation and the mark. */
const OWN_ATTRIBUTES = 4;
/** Assumed, not measured on Lambda: a pass of the emit function that finds nothing to do. */
const PASS_SECONDS = 0.3;
/** A total never ends, so Flink is taken to write one this often. */
const FLINK_TOTAL_SECONDS = 3600;

export function usageOf(traffic: Traffic, application: Application): Usage {
  const { batches, rejects, recordBytes, load } = traffic;
  const jobs = application.jobs.flatMap((job) => {
    const own = traffic.jobs.get(job.name);
    return own ? [{ job, own }] : [];
  });
  const overJobs = (measure: (job: Job, own: JobTraffic) => number): number =>
    jobs.reduce((sum, { job, own }) => sum + measure(job, own), 0);
  const tablesFedBy = (job: Job): number =>
    outputsOf(application, job, 'updates').filter(({ connector }) => connector === 'dynamodb').length;
  const idWrites = overJobs((job, { rows }) => (job.dedupe ? rows : 0));
  const intervalSeconds = (emitIntervalMs(application) ?? Infinity) / SECOND_MS;
  return {
    ...sumOf([
      // Each batch reads the catalog and its shard's progress, and writes that before and after its panes.
      { writeUnits: 2 * batches, readUnits: 2 * batches, lambdaSeconds: 5 * batches * CALL_SECONDS },
      { writeUnits: rejects * writeUnitsOf(recordBytes + 400), lambdaSeconds: rejects * SDK_SECONDS },
      { writeUnits: idWrites, lambdaSeconds: idWrites * SDK_SECONDS },
      passUsage(application, intervalSeconds),
      ...application.outputs.map(outputShardsUsage),
      ...jobs.flatMap(({ job, own }) =>
        (job.rowColumns ? passingUsage : jobUsage)(job, own, { application, traffic, intervalSeconds }),
      ),
    ]),
    windowSeconds: load.windowSeconds,
    batches,
    passes: 1 / intervalSeconds,
    idWrites,
    idBytes: overJobs(
      ({ dedupe }, { rows }) => (rows * (ID_BYTES + ITEM_OVERHEAD_BYTES) * (dedupe?.retentionMs ?? 0)) / SECOND_MS,
    ),
    // Flink keeps its state elsewhere, so it writes only results, and a top-N has next to none.
    flinkWriteUnits: overJobs((job, own) =>
      job.rowColumns
        ? own.rows * tablesFedBy(job)
        : Number(!job.results.spansKeys) * windowsPerSecond(job, own, FLINK_TOTAL_SECONDS),
    ),
  };
}

function passUsage(application: Application, intervalSeconds: number): Partial<Meters> {
  const { jobs, inputs } = application;
  const closing = jobs.filter((job) => closesWindows(application, job)).length;
  const flushing = jobs.filter(({ flushMs }) => flushMs !== undefined).length;
  const watermarks = closing > 0 ? inputs.length : 0;
  return {
    readUnits: (BUCKETS * (closing / 2 + watermarks) + 2 * flushing + 1) / intervalSeconds,
    // With an interval under a minute, the emit function keeps running between its passes.
    lambdaSeconds: intervalSeconds < 60 ? 1 : PASS_SECONDS / intervalSeconds,
  };
}

interface CostSetting {
  readonly application: Application;
  readonly traffic: Traffic;
  /** Between passes of the emit function. */
  readonly intervalSeconds: number;
}

/** How a job's panes reach the table. All but `items` are per second. */
interface Writing {
  readonly items: Items;
  readonly writes: number;
  readonly reads: number;
  /** The members of exact distinct counts that are looked up, in case they are stored already. */
  readonly lookups: number;
  readonly journal?: Partial<Meters>;
}

function jobUsage(job: Job, own: JobTraffic, setting: CostSetting): Partial<Meters>[] {
  const { application, intervalSeconds } = setting;
  const { members, rate, paneSeconds } = own;
  const flushSeconds = (job.flushMs ?? 0) / SECOND_MS;
  const { items, writes, reads, lookups, journal } = flushSeconds
    ? throughJournal(job, own, flushSeconds, setting)
    : direct(job, own, setting.traffic);
  const newMembers =
    paneSeconds === Infinity ? rate * members.novelty : members.within(rate * paneSeconds) / paneSeconds;
  const passSeconds = Math.max(intervalSeconds, flushSeconds);
  const writings = flushSeconds ? 1 / flushSeconds : own.batches;
  const outputs = [...outputsOf(application, job, 'final'), ...outputsOf(application, job, 'updates')];
  const readsForUpdates = outputsOf(application, job, 'updates').length > 0 && !isItemAResult(job) ? writes : 0;
  return [
    {
      // The window index, if the job has one, takes a write for each item.
      writeUnits: writes * writeUnitsOf(items.bytes) + items.perSecond * Number(job.index),
      readUnits: (reads + readsForUpdates) * readUnitsOf(items.bytes),
      storedBytes: items.perSecond * (items.bytes + ITEM_OVERHEAD_BYTES),
      lambdaSeconds: own.rows * ROW_SECONDS + (writes + readsForUpdates) * SDK_SECONDS,
    },
    {
      writeUnits: newMembers,
      readUnits: lookups / 2,
      storedBytes: newMembers * (MEMBER_BYTES + ITEM_OVERHEAD_BYTES),
      lambdaSeconds: Math.min(writes + lookups / 10, lookups) * SDK_SECONDS,
    },
    journal ?? {},
    closesWindows(application, job) ? emitUsage(job, own, items, passSeconds) : {},
    ...outputs.map((output) => outputUsage(output, job, own, { writes, writings, passSeconds })),
  ];
}

/** A job that aggregates nothing writes no pane. */
function passingUsage(job: Job, own: JobTraffic, { application }: CostSetting): Partial<Meters>[] {
  const pace = { writes: own.rows, writings: own.batches, passSeconds: Infinity };
  const outputs = outputsOf(application, job, 'updates').map((output) => outputUsage(output, job, own, pace));
  return [{ lambdaSeconds: own.rows * ROW_SECONDS }, ...outputs];
}

function panesPerSecond({ keys, rate, paneSeconds }: JobTraffic): number {
  return paneSeconds === Infinity ? 0 : keys.within(rate * paneSeconds) / paneSeconds;
}

function direct(job: Job, own: JobTraffic, { batches, batchRecords }: Traffic): Writing {
  const { feeders, itemBytes, deltas, members } = own;
  const stripes = Math.min(job.stripes, Math.max(feeders, 1));
  return {
    items: { perSecond: panesPerSecond(own) * stripes, bytes: itemBytes + (feeders / stripes) * MARK_BYTES },
    writes: deltas,
    // A container reads a pane once, and then remembers it.
    reads: job.cells.some(dependsOnItem) ? panesPerSecond(own) * feeders : 0,
    lookups: batches * members.within(batchRecords),
  };
}

function throughJournal(job: Job, own: JobTraffic, flushSeconds: number, setting: CostSetting): Writing {
  const { application, traffic, intervalSeconds } = setting;
  const waitSeconds =
    closesWindows(application, job) && job.graceMs < flushSeconds * SECOND_MS ? job.graceMs / SECOND_MS : 0;
  const cuts: Cuts = { seconds: cutSecondsOf(flushSeconds, own), delaySeconds: waitSeconds + intervalSeconds / 2 };
  const items = { perSecond: panesPerSecond(own), bytes: own.itemBytes + MARK_BYTES };
  // A cut cannot write more than its batches hold, as it would seem to if they are further apart than flushes.
  const writes = Math.min(flushedPerSecond(own.keys, own, cuts), own.deltas);
  const isCached = writes * cuts.seconds <= itemsCached(job.cells.length + OWN_ATTRIBUTES, items.bytes);
  // A pane that starts within the cut is written without a read.
  const olderShare = Math.max(0, 1 - cuts.seconds / own.paneSeconds);
  return {
    items,
    writes,
    reads: job.cells.some(dependsOnItem) && !isCached ? writes * olderShare : 0,
    lookups: flushedPerSecond(own.members, own, cuts),
    journal: journalUsage(own, traffic.load.shards, cuts, writes),
  };
}
