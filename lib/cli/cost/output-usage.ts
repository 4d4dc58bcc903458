import { writeUnitsOf } from '../../cloud/aws/capacity-units.js';
import type { Job } from '../../core/jobs/job.js';
import { OUTPUT_PREFIX } from '../../core/properties/groups.js';
import type { Output } from '../../core/properties/output.js';
import { isFifo } from '../../core/properties/target.js';
import { flatColumnsOf } from '../../core/results/flat-row.js';
import { MONTH_HOURS, PRICE } from '../../prices.js';
import { windowsPerSecond } from './emit-usage.js';
import { ITEM_OVERHEAD_BYTES, type Meters, SDK_SECONDS } from './meters.js';
import type { JobProfile } from './profile.js';

/** Assumed: a column's value with its punctuation, what a result line has besides its values, and an item's stamp. */
const VALUE_BYTES = 16;
const LINE_BYTES = 150;
const STAMP_BYTES = 80;
const ONCE_NOTE_BYTES = 200;
const MONTH_SECONDS = MONTH_HOURS * 3600;
const MESSAGES_PER_REQUEST = 10;
const FIREHOSE_UNIT_BYTES = 5 * 1024;

/** How often a job has something for its outputs. All but `passSeconds` are per second. */
export interface Pace {
  /** The panes that are written, and the batches or flushes that write them. */
  readonly writes: number;
  readonly writings: number;
  /** Between the emitter's looks at new rows. */
  readonly passSeconds: number;
}

/** What sending one job's results to one output takes. Every window is taken to qualify, and none to be late. */
export function outputUsage(output: Output, job: Job, profile: JobProfile, pace: Pace): Partial<Meters> {
  const { windowing } = job;
  const windows = resultsPerSecond(job, profile, pace.passSeconds);
  const offered = output.emit === 'updates' ? (pace.writes * windowing.size) / windowing.slide : windows;
  // A total is new once, when its key first comes. A passed row is taken to be new.
  const newKeys = job.rowColumns ? offered : profile.keys.within(profile.rate * MONTH_SECONDS) / MONTH_SECONDS;
  const fresh = windowing.hasTime ? windows : newKeys;
  const sent = output.isOnce ? Math.min(offered, fresh) : offered;
  const sendings = Math.min(sent, output.emit === 'updates' ? pace.writings : 1 / pace.passSeconds);
  const bytes = flatColumnsOf(job).reduce(
    (sum, { name }) => sum + name.length + VALUE_BYTES,
    output.format === 'row' ? 0 : LINE_BYTES,
  );

  // A note of `sink.once` is read for each result that is offered, and written twice for each that is sent. A session's
  // start is noted for rows, and both it and the session's first panes are read for each write.
  const hasStarts = output.format === 'row' && windowing.gapMs !== undefined && !output.isOnce;
  const notes = output.isOnce ? sent : Number(hasStarts) * windows;
  const readUnits = output.isOnce ? offered : Number(hasStarts) * sent * (1 + job.stripes);
  const writeUnits = output.isOnce ? 2 * notes : notes;
  const requests = output.connector === 'dynamodb' ? sent : requestsFor(sent, sendings);
  const isPriced = output.id.startsWith(OUTPUT_PREFIX);
  return {
    readUnits,
    writeUnits,
    storedBytes: notes * (ONCE_NOTE_BYTES + ITEM_OVERHEAD_BYTES),
    lambdaSeconds: (readUnits + writeUnits + (isPriced ? requests : 0)) * SDK_SECONDS,
    outputDollars: isPriced ? dollarsFor(output, { sent, sendings, fresh, bytes }) : 0,
  };
}

/** The shards of a stream that the stack creates, in dollars a second. */
export function outputShardsUsage(output: Output): Partial<Meters> {
  const isPriced = output.id.startsWith(OUTPUT_PREFIX) && output.connector === 'kinesis' && output.create;
  return { outputDollars: isPriced && output.shards !== 'on-demand' ? (output.shards * PRICE.shardHour) / 3600 : 0 };
}

/** A top-N of all keys has at most its limit of results in a window. */
function resultsPerSecond(job: Job, profile: JobProfile, passSeconds: number): number {
  const { windowing, results } = job;
  const everyKey = windowsPerSecond(job, profile, passSeconds);
  const limits = results.rankings.flatMap(({ keyParts, limit }) => (keyParts.length === 0 ? limit : []));
  const windowSeconds = windowing.hasTime ? windowing.slide * profile.paneSeconds : passSeconds;
  return results.spansKeys
    ? Math.min(everyKey, Math.min(...limits, results.key.length > 0 ? Infinity : 1) / windowSeconds)
    : everyKey;
}

/** The last request of each sending is seldom full. */
function requestsFor(sent: number, sendings: number): number {
  return sendings > 0 ? sendings * Math.ceil(sent / sendings / MESSAGES_PER_REQUEST) : 0;
}

function dollarsFor(
  output: Output,
  { sent, sendings, fresh, bytes }: Record<'sent' | 'sendings' | 'fresh' | 'bytes', number>,
): number {
  switch (output.connector) {
    case 'dynamodb': {
      const itemBytes = bytes + STAMP_BYTES;
      const storage =
        ((fresh * (itemBytes + ITEM_OVERHEAD_BYTES)) / 1e9) * (PRICE.storedGbMonth + PRICE.recoveryGbMonth);
      return sent * writeUnitsOf(itemBytes) * PRICE.writeUnit + storage;
    }
    case 'kinesis':
      return sent * PRICE.kinesisPutUnit;
    case 'sqs':
      return requestsFor(sent, sendings) * (isFifo(output) ? PRICE.sqsFifoRequest : PRICE.sqsRequest);
    case 'sns':
      return isFifo(output)
        ? sent * (PRICE.snsFifoMessage + (Math.max(bytes, 1024) / 1e9) * PRICE.snsFifoGb)
        : requestsFor(sent, sendings) * PRICE.snsRequest;
    case 'eventbridge':
      return sent * PRICE.busEvent;
    case 'firehose': {
      const units = sendings > 0 ? sendings * Math.ceil((sent * bytes) / sendings / FIREHOSE_UNIT_BYTES) : 0;
      return ((units * FIREHOSE_UNIT_BYTES) / 1e9) * PRICE.firehoseGb;
    }
  }
}
