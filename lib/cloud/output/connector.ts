import type { Application } from '../../core/properties/application.js';
import type { Output } from '../../core/properties/output.js';
import { type ResultLine, resultToJson } from '../../core/results/result.js';
import { digest } from '../../core/support/hash.js';
import type { Budget } from '../aws/budget.js';
import { openStream } from '../aws/kinesis.js';
import { type Outgoing, type PutOptions, putRecords } from '../aws/put-records.js';
import type { Stop } from '../aws/run-in-order.js';
import { partitionOf } from '../store/address.js';
import type { Table } from '../store/table.js';
import type { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** What one invocation works with, whether it writes panes or emits them. */
export interface Surroundings {
  readonly table: Table;
  readonly application: Application;
  readonly budget: Budget;
  readonly tally: Tally;
  readonly telemetry: Telemetry;
}

/**
 * The one place where anything is sent to an output. It takes messages in order, and says at which it had to stop. Those
 * before that one are through.
 */
export function sendTo<T extends Outgoing>(
  output: Output,
  messages: readonly T[],
  options: PutOptions<T>,
): Promise<Stop<T> | undefined> {
  return putRecords(openStream(output), messages, options);
}

/** One key's results go to one shard. */
export function outgoingResult(result: ResultLine): Outgoing {
  return {
    data: Buffer.from(resultToJson(result)),
    partitionKey: validPartitionKey(partitionOf(result.job, result.key)),
  };
}

/** Kinesis takes 1 to 256 characters. */
export function validPartitionKey(text: string): string {
  return text.length >= 1 && text.length <= 256 && text.isWellFormed() ? text : digest(text).toString('hex');
}
