import type { Output } from '../../core/properties/output.js';
import { openStream } from '../aws/kinesis.js';
import type { Outgoing, PutOptions } from '../aws/put-records.js';
import { putRecords } from '../aws/put-records.js';
import type { Stop } from '../aws/run-in-order.js';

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
