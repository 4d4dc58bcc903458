import pMap from 'p-map';
import type { Input, KafkaInput, KinesisInput } from '../../core/properties/input.js';
import { kafkaStream, streamIdOf } from '../../core/records/shard.js';
import { isAheadOfClock, MINUTE_MS } from '../../core/time/duration.js';
import type { Budget } from '../aws/budget.js';
import { arnOf, listShards, openStream, type Stream } from '../aws/kinesis.js';
import { withRetries } from '../aws/retry.js';
import { listProgress, progressOfInput, type TableAndInputs } from '../store/progress.js';
import { readStart } from '../store/start.js';
import type { Table } from '../store/table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { type ProbePoint, probe, readProbes, type SavedProbe, saveProbe } from './probe.js';

const SHARDS_AT_ONCE = 32;

/** One read crosses more silence than this, so a shorter advance is not worth a write. */
const WORTH_SAVING_MS = MINUTE_MS;

export interface WatermarkOptions extends TableAndInputs {
  readonly budget: Budget;
  readonly telemetry: Telemetry;
}

/** The arrival time up to which every shard of an input has been applied. */
export function watermarkOf(input: Input, options: WatermarkOptions): Promise<number> {
  return input.kind === 'kafka' ? ofTopic(options.table, input) : ofStream(input, options);
}

async function ofStream(input: KinesisInput, options: WatermarkOptions): Promise<number> {
  const { table, budget } = options;
  // Taken first: a shard that is created after the listing holds nothing older than this.
  const nowMs = Date.now();
  const stream = openStream(input);
  const arn = await withRetries(budget, () => arnOf(stream));
  const [shards, progresses, probes, pinnedMs] = await withRetries(budget, () =>
    Promise.all([
      listShards(stream),
      progressOfInput(options, input, arn),
      readProbes(table, arn),
      readStart(table, arn),
    ]),
  );
  const startMs = pinnedMs ?? (input.start.type === 'AT_TIMESTAMP' ? input.start.timestampMs : 0);
  if (startMs > nowMs) return nowMs;

  const progressOf = new Map(progresses.map((progress) => [progress.shard, progress]));
  const ofShard = async ({ ShardId: name = '' }): Promise<number> => {
    const { applied, arrivalMs = nowMs } = progressOf.get(name) ?? {};
    const saved = probes.get(name);
    const next = applied
      ? { cursor: { after: applied }, atMs: arrivalMs }
      : { cursor: { fromMs: startMs }, atMs: startMs };
    const isUsable = saved && saved.applied === applied;
    // A pass whose clock was ahead has vouched for time that had yet to come. That is undone before the time does come.
    const isWrong = isUsable && isAheadOfClock(saved.next?.atMs ?? 0);
    if (isWrong) await withRetries(budget, () => saveProbe(table, arn, name, { applied, next }));
    const start = isUsable && !isWrong ? saved : { applied, next };
    return probeShard({ stream, arn, name }, start, nowMs, options);
  };
  return (await pMap(shards, ofShard, { concurrency: SHARDS_AT_ONCE })).reduce((a, b) => Math.min(a, b), nowMs);
}

async function probeShard(
  { stream, arn, name }: { stream: Stream; arn: string; name: string },
  { applied, next: start }: SavedProbe,
  nowMs: number,
  { table, budget, telemetry }: WatermarkOptions,
): Promise<number> {
  if (!start) return nowMs;
  try {
    const { watermarkMs, next } = await probe(stream, name, start, nowMs, budget);
    if (isWorthSaving(start, next)) await withRetries(budget, () => saveProbe(table, arn, name, { applied, next }));
    return watermarkMs;
  } catch (error) {
    telemetry.warn(`Cannot tell whether ${name} is quiet, so it holds windows back`, { cause: String(error) });
    return start.atMs - 1;
  }
}

function isWorthSaving(start: ProbePoint, next: ProbePoint | undefined): boolean {
  if (next === start) return false;
  return !next || 'after' in next.cursor || next.atMs - start.atMs >= WORTH_SAVING_MS;
}

/** Kafka cannot be asked from here, so a partition that has brought nothing for the idle timeout counts as quiet. */
async function ofTopic(table: Table, { topic, epoch, idleTimeoutMs }: KafkaInput): Promise<number> {
  const quietSinceMs = Date.now() - idleTimeoutMs;
  const partitions = await listProgress(table, streamIdOf(kafkaStream(topic, epoch)));
  const timesMs = partitions
    .filter(({ updatedMs }) => updatedMs > quietSinceMs)
    .map(({ arrivalMs = 0, updatedMs }) => Math.min(arrivalMs - 1, updatedMs));
  return timesMs.length > 0 ? timesMs.reduce((a, b) => Math.min(a, b)) : quietSinceMs;
}
