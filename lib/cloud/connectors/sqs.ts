import { GetQueueAttributesCommand, SendMessageBatchCommand, SQSClient } from '@aws-sdk/client-sqs';
import type { ClientConfig } from '../aws/config.js';
import type { Connector } from './connector.js';
import { messagingDestination } from './messaging.js';

const MOST_BYTES = 1024 * 1024;

export function sqsConnector(QueueUrl: string, config: ClientConfig): Connector {
  // The URL only names the queue. The Region, or an endpoint that is set, says where to connect.
  const client = new SQSClient({ ...config, useQueueUrlAsEndpoint: false });
  return {
    ...messagingDestination(QueueUrl, MOST_BYTES, (entries) => {
      const Entries = entries.map(({ entry, body }) => ({ ...entry, MessageBody: body }));
      return client.send(new SendMessageBatchCommand({ QueueUrl, Entries }));
    }),
    async check() {
      await client.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['QueueArn'] }));
    },
  };
}
