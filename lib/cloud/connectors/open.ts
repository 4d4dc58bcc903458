import { LRUCache } from 'lru-cache';
import type { Target } from '../../core/properties/target.js';
import { UserError } from '../../core/support/errors.js';
import { clientConfig, endpointOf, isLoopback } from '../aws/config.js';
import { openStream } from '../aws/kinesis.js';
import { tableAddressOf } from '../store/table.js';
import type { Connector } from './connector.js';
import { kinesisConnector } from './kinesis.js';

export type OpenConnector = (output: Target) => Promise<Connector>;

const connectors = new LRUCache<string, Promise<Connector>>({ max: 64 });

/** A container keeps each connector, with its connections and what it has learnt of its target. */
export const openConnector: OpenConnector = (output) => {
  const id = JSON.stringify(output);
  const connector = connectors.get(id) ?? load(output);
  connectors.set(id, connector);
  return connector;
};

/**
 * A client is loaded only when an output needs it. A function's bundle packs each of these files with copies of what it
 * imports, so they must share no class or state with the rest of Windrow.
 */
async function load(output: Target): Promise<Connector> {
  const { connection } = output;
  switch (output.connector) {
    case 'kinesis':
      return kinesisConnector(openStream(output));
    case 'dynamodb': {
      const config = clientConfig(connection, 'DYNAMODB');
      const table = tableAddressOf(output, config);
      if (!table) throw new UserError(`${output.id} has no table.name. For a deployed table, pass --stack NAME.`);
      return new (await import('./dynamodb.js')).DynamoDbConnector(table, output.keyColumns, config);
    }
    case 'sqs': {
      // An emulator's queue is reached at its own URL.
      const own = isLoopback(output.address) ? new URL(output.address).origin : undefined;
      const config = clientConfig({ ...connection, endpoint: endpointOf(connection, 'SQS') ?? own }, 'SQS');
      return (await import('./sqs.js')).sqsConnector(output.address, config);
    }
    case 'sns':
      return (await import('./sns.js')).snsConnector(output.address, clientConfig(connection, 'SNS'));
    case 'eventbridge':
      return (await import('./eventbridge.js')).eventBridgeConnector(
        output.address,
        clientConfig(connection, 'EVENTBRIDGE'),
      );
    case 'firehose':
      return (await import('./firehose.js')).firehoseConnector(output.address, clientConfig(connection, 'FIREHOSE'));
  }
}
