import type { Output } from '../../core/properties/output.js';
import type { RejectedRecord } from '../../core/records/reject-reason.js';
import { bytesOf, type StreamRecord } from '../../core/records/shard.js';
import type { Stop } from '../aws/run-in-order.js';
import { type Surroundings, sendTo, validPartitionKey } from './connector.js';

/** Sends records on unchanged. One that the output stream can never take is given to `reject`. */
export async function passThrough(
  output: Output,
  records: readonly StreamRecord[],
  { budget, tally }: Surroundings,
  reject: (rejects: RejectedRecord) => Promise<void>,
): Promise<Stop<StreamRecord> | undefined> {
  const outgoing = records
    .filter(({ data }) => data !== null)
    .map((record) => ({
      record,
      data: bytesOf(record),
      partitionKey: validPartitionKey(record.partitionKey ?? record.position),
    }));
  const onTooLarge = ({ record, data }: (typeof outgoing)[number]): Promise<void> => {
    const reason = `the output stream does not take a record of ${data.length} bytes`;
    const subSequence = records.filter(({ position }) => position === record.position).indexOf(record);
    return reject({ record, subSequence, rejected: [{ kind: 'too-large', reason, row: 0 }] });
  };
  const stop = await sendTo(output, outgoing, { budget, onTooLarge, concurrency: 1 });
  tally.add('RecordsOut', stop ? outgoing.indexOf(stop.task) : outgoing.length);
  return stop && { ...stop, task: stop.task.record };
}
