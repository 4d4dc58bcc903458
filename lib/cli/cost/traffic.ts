import type { Job } from '../../core/jobs/job.js';
import { bucketOf } from '../../core/support/hash.js';
import { groupBy, range } from '../../core/support/iterate.js';
import { seededRandom } from '../../core/support/random.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { paneStartOf } from '../../core/windows/windowing.js';
import { type JobProfile, type SegmentProfile, segmentProfileOf } from './profile.js';
import type { Sample, SampleRecord } from './sample.js';

export interface Load {
  /** Records a second. */
  readonly rate: number;
  readonly shards: number;
  readonly windowSeconds: number;
  readonly batchSize: number;
}

/** What reaches the handler under a load. `batches` and `rejects` are per second. */
export interface Traffic {
  readonly load: Load;
  readonly recordBytes: number;
  readonly batchRecords: number;
  readonly batches: number;
  readonly rejects: number;
  /** By name. */
  readonly jobs: ReadonlyMap<string, JobTraffic>;
}

export interface JobTraffic extends JobProfile {
  /** Per second: the batches that have rows for the job, and the pane deltas in them. */
  readonly batches: number;
  readonly deltas: number;
  readonly segment: SegmentProfile;
}

/** Enough for the simulated counts to be accurate to a few percent. */
const SIMULATED_SHARDS = 8;
const SIMULATED_RECORDS = 400_000;
const SIMULATED_BATCHES = 2000;

/** Lambda's limit on an event, and the size of the JSON around each record in it. */
const EVENT_BYTES = 6 * 1024 * 1024;
const ENVELOPE_BYTES = 480;

interface SimulatedBatch {
  readonly records: number;
  readonly rejects: number;
  /** The job of each item that the batch updates. */
  readonly items: readonly Job[];
  /** How many real batches a second it stands for. */
  readonly weight: number;
}

/**
 * Replays the sample as a live stream at the given load, cuts it into batches as an event source mapping would, and
 * counts the items that each batch updates. Event times follow the simulated clock, as far out of order as the sample's.
 */
export function trafficOf(sample: Sample, profiles: ReadonlyMap<Job, JobProfile>, load: Load): Traffic {
  const simulated = shardsOf(sample, load).flatMap((shard) => [...simulateBatches(shard, sample, load)]);
  const perSecond = (count: (batch: SimulatedBatch) => number): number =>
    simulated.reduce((sum, batch) => sum + count(batch) * batch.weight, 0);
  const batches = perSecond(() => 1);
  const batchRecords = perSecond(({ records }) => records) / batches;
  const jobs = [...profiles].map(([job, profile]): [string, JobTraffic] => [
    job.name,
    {
      ...profile,
      batches: perSecond(({ items }) => Number(items.includes(job))),
      deltas: perSecond(({ items }) => items.filter((other) => other === job).length),
      segment: segmentProfileOf(job, sample, batchRecords),
    },
  ]);
  const rejects = perSecond((batch) => batch.rejects);
  return { load, recordBytes: sample.meanBytes, batchRecords, batches, rejects, jobs: new Map(jobs) };
}

function* simulateBatches(shard: SimulatedShard, { meanBytes }: Sample, load: Load): Generator<SimulatedBatch> {
  const fullBatch = Math.min(load.batchSize, Math.floor(EVENT_BYTES / ((meanBytes * 4) / 3 + ENVELOPE_BYTES)) || 1);
  const seconds = Math.min(load.windowSeconds, fullBatch / shard.rate);
  const batches = Math.ceil(Math.min(SIMULATED_BATCHES, SIMULATED_RECORDS / SIMULATED_SHARDS / (seconds * shard.rate)));
  const weight = shard.weight / (batches * seconds);
  const random = seededRandom(batches);
  for (const batch of range(batches)) {
    // Real batches are not aligned with panes, so each starts at a random time.
    const startMs = random() * 1e10;
    const [from, to] = [Math.floor(batch * seconds * shard.rate), Math.floor((batch + 1) * seconds * shard.rate)];
    if (from === to) continue;
    // By the pane's start, and then by partition.
    const items = new Map<number, Map<string, Job>>();
    let rejects = 0;
    for (let index = from; index < to; index++) {
      const record = shard.recordAt(index);
      const arrivalMs = startMs + ((index - from) / shard.rate) * SECOND_MS;
      for (const { job, partition, behindMs } of record.rows) {
        const pane = paneStartOf(job.windowing, arrivalMs - behindMs);
        items.set(pane, (items.get(pane) ?? new Map<string, Job>()).set(partition, job));
      }
      rejects += record.rejects;
    }
    yield { records: to - from, rejects, items: [...items.values()].flatMap((jobs) => [...jobs.values()]), weight };
  }
}

interface SimulatedShard {
  readonly rate: number;
  /** How many real shards it stands for. */
  readonly weight: number;
  recordAt(index: number): SampleRecord;
}

function shardsOf({ records, keyed }: Sample, { rate, shards }: Load): SimulatedShard[] {
  if (keyed) {
    const fed = [...groupBy(records, ({ partitionKey }) => bucketOf(partitionKey, shards)).values()];
    const some = fed.slice(0, SIMULATED_SHARDS);
    return some.map((own) => ({
      rate: (rate * own.length) / records.length,
      weight: fed.length / some.length,
      recordAt: (index) => cycle(own, index),
    }));
  }
  const count = Math.min(shards, SIMULATED_SHARDS);
  // Each shard takes about every nth record, which preserves runs of the same key. The stride is limited so that
  // one batch does not wrap around a small sample and repeat its records.
  const stride = Math.min(shards, Math.max(1, Math.floor(records.length / ((rate / shards) * 5))));
  return range(count).map((shard) => {
    const random = seededRandom(shard);
    const recordAt = (index: number): SampleRecord => cycle(records, Math.floor((index + random()) * stride));
    return { rate: rate / shards, weight: shards / count, recordAt };
  });
}

/** The record at `index`, as if the list repeated without end. */
function cycle(records: readonly SampleRecord[], index: number): SampleRecord {
  const record = records[index % records.length];
  if (!record) throw new Error('An empty sample cannot be simulated.');
  return record;
}
