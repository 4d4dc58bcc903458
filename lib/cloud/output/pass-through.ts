import type { Output } from '../../core/properties/output.js';
import type { StreamTarget } from '../../core/properties/target.js';
import type { RejectedRecord } from '../../core/records/reject-reason.js';
import { bytesOf, type StreamRecord } from '../../core/records/shard.js';
import { openStream } from '../aws/kinesis.js';
import { putRecords } from '../aws/put-records.js';
import type { Stop } from '../aws/run-in-order.js';
import { validPartitionKey } from '../connectors/kinesis.js';
import { reportDelay } from './deliver.js';
import type { Surroundings } from './surroundings.js';

/** Sends records on unchanged. One that the output stream can never take is given to `reject`. */
export async function passThrough(
  output: Output<StreamTarget>,
  records: readonly StreamRecord[],
  surroundings: Surroundings,
  reject: (rejects: RejectedRecord) => Promise<void>,
): Promise<Stop<StreamRecord> | undefined> {
  const { budget, tally } = surroundings;
  const outgoing = records
    .filter(({ data }) => data !== null)
    .map((record) => ({
      record,
      data: bytesOf(record),
      partitionKey: validPartitionKey(record.partitionKey ?? record.position),
    }));
  const onRefused = ({ record, data }: (typeof outgoing)[number]): Promise<void> => {
    const reason = `the output stream does not take a record of ${data.length} bytes`;
    const subSequence = records.filter(({ position }) => position === record.position).indexOf(record);
    return reject({ record, subSequence, rejected: [{ kind: 'too-large', reason, row: 0 }] });
  };
  const stop = await putRecords(openStream(output), outgoing, { budget, onRefused, concurrency: 1 });
  tally.add('RecordsOut', stop ? outgoing.indexOf(stop.task) : outgoing.length);
  return stop && { task: stop.task.record, error: reportDelay(output, stop.error, surroundings) };
}
