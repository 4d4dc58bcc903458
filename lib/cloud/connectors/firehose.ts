import { DescribeDeliveryStreamCommand, FirehoseClient, PutRecordBatchCommand } from '@aws-sdk/client-firehose';
import type { ClientConfig } from '../aws/config.js';
import type { Outcome } from '../aws/send-batches.js';
import type { Connector, Message } from './connector.js';

const RECORD_BYTES = 1000 * 1024;
/** The most that Firehose splits a record into, where it partitions or converts the lines. */
const LINES_PER_RECORD = 500;
const LINE_BREAK = Buffer.from('\n');

/** Firehose adds no line break, and bills a record as 5 KB at least. So each record is many whole lines. */
export function firehoseConnector(DeliveryStreamName: string, config: ClientConfig): Connector {
  const client = new FirehoseClient(config);
  return {
    limits: {
      requestEntries: 20 * LINES_PER_RECORD,
      requestBytes: 4_000_000,
      requestsAtOnce: 2,
      safeBytes: RECORD_BYTES,
      mostBytes: RECORD_BYTES,
    },
    bytesOf,
    async send(messages) {
      const records = packed(messages);
      const Records = records.map((lines) => ({
        Data: Buffer.concat(lines.flatMap(({ data }) => [data, LINE_BREAK])),
      }));
      const { RequestResponses = [] } = await client.send(new PutRecordBatchCommand({ DeliveryStreamName, Records }));
      return records.flatMap((lines, index) => {
        const { RecordId, ErrorCode } = RequestResponses[index] ?? {};
        return lines.map(
          (): Outcome => (RecordId && !ErrorCode ? 'through' : { failedWith: ErrorCode ?? 'no answer' }),
        );
      });
    },
    async check() {
      const reply = await client.send(new DescribeDeliveryStreamCommand({ DeliveryStreamName }));
      const { DeliveryStreamType = 'DirectPut' } = reply.DeliveryStreamDescription ?? {};
      if (DeliveryStreamType !== 'DirectPut')
        throw new Error(`${DeliveryStreamName} reads another source, and takes no records. Give one with Direct PUT.`);
    },
  };
}

function bytesOf({ data }: Message): number {
  return data.length + LINE_BREAK.length;
}

function packed(messages: readonly Message[]): Message[][] {
  const records: Message[][] = [];
  let bytes = 0;
  for (const message of messages) {
    const last = records.at(-1);
    bytes += bytesOf(message);
    if (last && last.length < LINES_PER_RECORD && bytes <= RECORD_BYTES) {
      last.push(message);
    } else {
      records.push([message]);
      bytes = bytesOf(message);
    }
  }
  return records;
}
