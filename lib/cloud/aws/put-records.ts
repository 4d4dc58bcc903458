import { PutRecordsCommand } from '@aws-sdk/client-kinesis';
import type { Stream } from './kinesis.js';
import type { Stop } from './run-in-order.js';
import { type Destination, type SendOptions, sendInBatches } from './send-batches.js';

export interface Outgoing {
  readonly data: Uint8Array;
  readonly partitionKey: string;
}

/** Every stream takes a record of this size; whether it takes more is its owner's setting. */
export const SAFE_RECORD_BYTES: number = 1024 * 1024;

/** Sends records, retrying those that Kinesis turns away. If it has to stop, it gives the first that was not sent. */
export function putRecords<T extends Outgoing>(
  stream: Stream,
  records: readonly T[],
  options: SendOptions<T>,
): Promise<Stop<T> | undefined> {
  return sendInBatches(streamDestination(stream), records, options);
}

export function streamDestination({ client, address }: Stream): Destination<Outgoing> {
  return {
    limits: {
      requestEntries: 500,
      // Under the 5 MB of older emulators.
      requestBytes: 4_000_000,
      requestsAtOnce: 4,
      safeBytes: SAFE_RECORD_BYTES,
      mostBytes: Infinity,
    },
    bytesOf: ({ data, partitionKey }) => data.length + Buffer.byteLength(partitionKey),
    async send(records) {
      const Records = records.map(({ data, partitionKey }) => ({ Data: data, PartitionKey: partitionKey }));
      const reply = await client.send(new PutRecordsCommand({ ...address, Records }));
      return (reply.Records ?? []).map(({ SequenceNumber, ErrorCode = '' }) =>
        SequenceNumber ? 'through' : { failedWith: ErrorCode },
      );
    },
  };
}
