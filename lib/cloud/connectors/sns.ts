import { GetTopicAttributesCommand, PublishBatchCommand, SNSClient } from '@aws-sdk/client-sns';
import type { ClientConfig } from '../aws/config.js';
import type { Connector } from './connector.js';
import { messagingDestination } from './messaging.js';

const MOST_BYTES = 256 * 1024;

export function snsConnector(TopicArn: string, config: ClientConfig): Connector {
  const client = new SNSClient(config);
  return {
    ...messagingDestination(TopicArn, MOST_BYTES, (entries) => {
      const PublishBatchRequestEntries = entries.map(({ entry, body }) => ({ ...entry, Message: body }));
      return client.send(new PublishBatchCommand({ TopicArn, PublishBatchRequestEntries }));
    }),
    async check() {
      await client.send(new GetTopicAttributesCommand({ TopicArn }));
    },
  };
}
