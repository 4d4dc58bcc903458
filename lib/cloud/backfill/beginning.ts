import type { Shard as KinesisShard } from '@aws-sdk/client-kinesis';
import { definitionIdOf } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { latest, positionAfter, type Shard } from '../../core/records/shard.js';
import { MINUTE_MS } from '../../core/time/duration.js';
import { unknownBeginning } from '../../first-release/items.js';
import { UNLIMITED } from '../aws/budget.js';
import type { Stream } from '../aws/kinesis.js';
import { readShard } from '../aws/read-shard.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import { amendProgress, firstPositionOf, type Progress, progressOf } from '../store/progress.js';
import type { BackfillRun } from './sink.js';

/** This machine's clock may be behind that of Kinesis. */
const CLOCK_MARGIN_MS = MINUTE_MS;

export interface ListedShard {
  readonly input: string;
  readonly stream: Stream;
  readonly shard: Shard;
  readonly listed: KinesisShard;
}

/** The first position that the handler reads for the job. Undefined if the job has not begun on the shard. */
export function beginningIn(progress: Progress, job: StoredJob): string | undefined {
  const entry = progress.jobs[job.generation];
  const first = entry && firstPositionOf(entry);
  if (!entry || first !== undefined) return first;
  throw unknownBeginning(job.name, progress.shard);
}

/**
 * Gives the position that divides the shard: a backfill reads all before it, and the handler all from it on. Where the
 * job has not begun, this chooses one from which the handler is sure to be given every record, and stores it.
 */
export async function fixBeginning(source: ListedShard, reading: BackfillRun): Promise<string> {
  const { table, job, isStopped } = reading;
  const { shard, listed } = source;
  const end = listed.SequenceNumberRange?.EndingSequenceNumber;
  let newest: Promise<string | undefined> | undefined;
  const attempt = async (): Promise<string | undefined> => {
    const seen = await progressOf(table, shard);
    const known = beginningIn(seen, job);
    if (known !== undefined) return known;
    // A batch in flight may finish all that it has claimed without the job. The mapping delivers whatever follows.
    const reached = latest(latest(seen.claimed, seen.applied), end && BigInt(end).toString());
    // Where it has delivered nothing, it may start after any record that is there now.
    if (reached === undefined) newest ??= newestPosition(source, reading);
    const began = positionAfter(reached ?? (await newest));
    const entry = { began, first: 'began', ...(!isStopped && { definition: definitionIdOf(job.pairs) }) };
    const jobs = { ...seen.jobs, [job.generation]: entry };
    return (await amendProgress(table, shard, seen, { jobs })) ? began : undefined;
  };
  return retryOnConflict(`the progress of ${shard.name}`, () => withRetries(UNLIMITED, attempt));
}

/** The position of the shard's last record, or of one that has arrived since this was called. */
async function newestPosition({ stream, shard }: ListedShard, { pace }: BackfillRun): Promise<string | undefined> {
  const startMs = Date.now();
  let position: string | undefined;
  for await (const page of readShard(stream, shard, { pace })) {
    const last = page.at(-1);
    position = last?.position;
    if (last && last.arrivalMs > startMs + CLOCK_MARGIN_MS) break;
  }
  return position;
}
