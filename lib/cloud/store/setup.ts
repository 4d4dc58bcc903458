import {
  CreateTableCommand,
  DescribeTableCommand,
  type KeySchemaElement,
  type TableDescription,
  waitUntilTableExists,
} from '@aws-sdk/client-dynamodb';
import { isNamed, UserError } from '../../core/support/errors.js';
import { INDEXES } from './schema.js';
import type { Item, QueryInput, Table } from './table.js';

type Index = (typeof INDEXES)[number];

/** In seconds. An emulator is ready within moments, and the waiter's default is to pause for 20. */
const WAIT = { minDelay: 0.01, maxDelay: 1, maxWaitTime: 120 };

export class MissingTableError extends UserError {}

function keySchema(partitionKey: string, sortKey: string): KeySchemaElement[] {
  return [
    { AttributeName: partitionKey, KeyType: 'HASH' },
    { AttributeName: sortKey, KeyType: 'RANGE' },
  ];
}

/** For local endpoints; on AWS the stack creates the table. Returns false if it was there already. */
export async function createTable(table: Table): Promise<boolean> {
  const keys = INDEXES.flatMap(({ partitionKey, sortKey }) => [partitionKey, sortKey]);
  const types = new Map<string, 'S' | 'N'>([['sk', 'S'], ...keys.map(({ name, type }) => [name, type] as const)]);
  const create = new CreateTableCommand({
    TableName: table.name,
    BillingMode: 'PAY_PER_REQUEST',
    KeySchema: keySchema('pk', 'sk'),
    AttributeDefinitions: [...types].map(([AttributeName, AttributeType]) => ({ AttributeName, AttributeType })),
    GlobalSecondaryIndexes: INDEXES.map(({ name, partitionKey, sortKey }) => ({
      IndexName: name,
      KeySchema: keySchema(partitionKey.name, sortKey.name),
      Projection: { ProjectionType: 'KEYS_ONLY' },
    })),
  });
  let created = true;
  try {
    await table.client.send(create);
  } catch (error) {
    if (!isNamed(error, 'ResourceInUseException')) throw error;
    created = false;
  }
  // Checked before waiting, because a waiter retries every error and would hide the cause.
  if ((await checkTable(table)).TableStatus === 'CREATING') {
    await waitUntilTableExists({ client: table.client, ...WAIT }, { TableName: table.name });
  }
  return created;
}

/** Throws a `UserError` unless the table exists and has Windrow's keys and the `needed` indexes. */
export async function checkTable(table: Table, needed: readonly Index[] = []): Promise<TableDescription> {
  let description: TableDescription;
  try {
    description = (await table.client.send(new DescribeTableCommand({ TableName: table.name }))).Table ?? {};
  } catch (error) {
    if (!isNamed(error, 'ResourceNotFoundException')) throw error;
    throw new MissingTableError(
      `There is no table ${table.name}. Deploy the stack or, on a local endpoint, run windrow setup.`,
    );
  }
  const typeOf = (name: string | undefined): string | undefined =>
    description.AttributeDefinitions?.find(({ AttributeName }) => AttributeName === name)?.AttributeType;
  const spell = (schema: KeySchemaElement[] = []): string =>
    schema.map(({ AttributeName }) => `${AttributeName} (${typeOf(AttributeName)})`).join(' and ');

  const keys = spell(description.KeySchema);
  if (keys !== 'pk (S) and sk (S)') {
    throw new UserError(
      `The table ${table.name} has the keys ${keys}. Windrow needs the partition key pk and the sort key sk, both strings (S): name another table.`,
    );
  }
  for (const { name, partitionKey, sortKey } of needed) {
    const wanted = `${partitionKey.name} (${partitionKey.type}) and ${sortKey.name} (${sortKey.type})`;
    if (spell(description.GlobalSecondaryIndexes?.find(({ IndexName }) => IndexName === name)?.KeySchema) !== wanted) {
      throw new UserError(
        `The table ${table.name} needs a keys-only global index named ${name}, with the keys ${wanted}.`,
      );
    }
  }
  return description;
}

/** Rethrows an error from the table, in clearer words if the table itself is what is wrong. */
export async function explain(table: Table, error: unknown, needed: readonly Index[] = []): Promise<never> {
  if (isNamed(error, 'ValidationException') || isNamed(error, 'ResourceNotFoundException'))
    await checkTable(table, needed);
  throw error;
}

export async function* queryIndex(table: Table, index: Index, input: QueryInput): AsyncGenerator<Item> {
  try {
    yield* table.query({ ...input, IndexName: index.name });
  } catch (error) {
    await explain(table, error, [index]);
  }
}
