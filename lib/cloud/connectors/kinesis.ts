import { DescribeStreamSummaryCommand } from '@aws-sdk/client-kinesis';
import { digest } from '../../core/support/hash.js';
import type { Stream } from '../aws/kinesis.js';
import { streamDestination } from '../aws/put-records.js';
import type { Connector } from './connector.js';

export function kinesisConnector(stream: Stream): Connector {
  const { limits, bytesOf, send } = streamDestination(stream);
  return {
    limits,
    bytesOf: ({ data, partitionKey }) => bytesOf({ data, partitionKey: validPartitionKey(partitionKey) }),
    send: (messages) =>
      send(messages.map(({ data, partitionKey }) => ({ data, partitionKey: validPartitionKey(partitionKey) }))),
    async check() {
      await stream.client.send(new DescribeStreamSummaryCommand(stream.address));
    },
  };
}

/** Kinesis takes 1 to 256 characters. */
export function validPartitionKey(text: string): string {
  return text.length >= 1 && text.length <= 256 && text.isWellFormed() ? text : digest(text).toString('hex');
}
