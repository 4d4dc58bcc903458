import { CreateTableCommand, waitUntilTableExists } from '@aws-sdk/client-dynamodb';
import { CreateStreamCommand, waitUntilStreamExists } from '@aws-sdk/client-kinesis';
import { openStream } from '../../cloud/aws/kinesis.js';
import { openTable } from '../../cloud/store/table.js';
import { type Application, jobsFeeding, streamOutputsOf } from '../../core/properties/application.js';
import type { Output } from '../../core/properties/output.js';
import { keyAttributesOf } from '../../core/properties/output-columns.js';
import type { StreamSettings } from '../../core/properties/resources.js';
import type { TableTarget } from '../../core/properties/target.js';
import { isNamed } from '../../core/support/errors.js';

/** In seconds. An emulator is ready within moments, and the waiter's default is to pause for 10. */
const WAIT = { minDelay: 0.01, maxDelay: 1, maxWaitTime: 120 };
/** The number of shards that a new on-demand stream has on AWS. */
const ON_DEMAND_SHARDS = 4;

export function streamsOf(application: Application): StreamSettings[] {
  return [...application.inputs.filter((input) => input.kind === 'kinesis'), ...streamOutputsOf(application)];
}

/** For local endpoints; on AWS the stack creates streams. Returns false if it was there already. */
export async function createStream(settings: StreamSettings): Promise<boolean> {
  const { client, address } = openStream(settings);
  const ShardCount = settings.shards === 'on-demand' ? ON_DEMAND_SHARDS : settings.shards;
  const created = await isCreatedBy(
    client.send(new CreateStreamCommand({ StreamName: address.StreamName, ShardCount })),
  );
  await waitUntilStreamExists({ client, ...WAIT }, address);
  return created;
}

/** Likewise, with the keys that the stack would give it. */
export async function createOutputTable(output: Output<TableTarget>, application: Application): Promise<boolean> {
  const { client, name: TableName } = openTable(output);
  const keys = keyAttributesOf(output.keyColumns, jobsFeeding(application, output));
  const create = new CreateTableCommand({
    TableName,
    KeySchema: keys.map(({ name }, index) => ({ AttributeName: name, KeyType: index === 0 ? 'HASH' : 'RANGE' })),
    AttributeDefinitions: keys.map(({ name, type }) => ({ AttributeName: name, AttributeType: type })),
    BillingMode: 'PAY_PER_REQUEST',
  });
  const created = await isCreatedBy(client.send(create));
  await waitUntilTableExists({ client, ...WAIT }, { TableName });
  return created;
}

async function isCreatedBy(creating: Promise<unknown>): Promise<boolean> {
  try {
    await creating;
    return true;
  } catch (error) {
    if (isNamed(error, 'ResourceInUseException')) return false;
    throw error;
  }
}
