import {
  type AttributeValue,
  BatchGetItemCommand,
  DynamoDBClient,
  GetItemCommand,
  paginateScan,
  QueryCommand,
  type QueryCommandInput,
  type ScanCommandInput,
} from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import type { Connection } from '../../core/properties/connection.js';
import { isNamed, UserError } from '../../core/support/errors.js';
import { type ClientConfig, CONCURRENCY, clientConfig } from '../aws/config.js';
import { isThrottle, untilAllProcessed } from '../aws/retry.js';

/** As DynamoDB sends it: numbers are text, so no digit is lost. */
export type Item = Record<string, AttributeValue>;

export interface Address {
  readonly pk: string;
  readonly sk: string;
}

export type QueryInput = Omit<QueryCommandInput, 'TableName'>;

/** BatchGetItem's limit. */
export const READ_BATCH = 100;

export class Table {
  private throttles = 0;

  constructor(
    /** A name or an ARN. */
    readonly name: string,
    readonly client: DynamoDBClient,
  ) {}

  /** Counts each throttled attempt, including those that the SDK retries. */
  watchThrottles(): this {
    this.client.middlewareStack.add(
      (next) => (args) =>
        next(args).catch((error: unknown) => {
          if (isThrottle(error)) this.throttles++;
          throw error;
        }),
      { step: 'finalizeRequest', priority: 'low' },
    );
    return this;
  }

  /** How many calls were throttled since this was last asked. */
  takeThrottles(): number {
    const count = this.throttles;
    this.throttles = 0;
    return count;
  }

  async get(address: Address): Promise<Item | undefined> {
    const command = new GetItemCommand({ TableName: this.name, Key: keyOf(address), ConsistentRead: true });
    return (await this.client.send(command)).Item;
  }

  /** Up to `READ_BATCH` items, by `idOf` their address. */
  async getAll(addresses: readonly Address[], { isConsistent = true } = {}): Promise<Map<string, Item>> {
    const items = new Map<string, Item>();
    await untilAllProcessed(this.name, addresses.map(keyOf), async (Keys) => {
      const reply = await this.client.send(
        new BatchGetItemCommand({ RequestItems: { [this.name]: { Keys, ConsistentRead: isConsistent } } }),
      );
      for (const item of Object.values(reply.Responses ?? {}).flat()) items.set(idOf(addressOf(item)), item);
      return Object.values(reply.UnprocessedKeys ?? {}).flatMap((rest) => rest.Keys ?? []);
    });
    return items;
  }

  /** Fetches each page when it is needed. A `Limit` sizes the first page, not the total, and later pages are larger. */
  async *query(input: QueryInput): AsyncGenerator<Item> {
    let { Limit, ExclusiveStartKey } = input;
    do {
      const page = await this.client.send(
        new QueryCommand({ ...input, TableName: this.name, Limit, ExclusiveStartKey }),
      );
      yield* page.Items ?? [];
      ExclusiveStartKey = page.LastEvaluatedKey;
      Limit &&= Math.min(Limit * 8, 10_000);
    } while (ExclusiveStartKey);
  }

  /** The items from one address to another in its partition, both included, read consistently. */
  queryBetween(from: Address, to: Pick<Address, 'sk'>, options: QueryInput = {}): AsyncGenerator<Item> {
    return this.query({ ...between(from, to), ...options });
  }

  /** The items of a partition whose sort key starts with `prefix`, in order. */
  queryPrefix(pk: string, prefix = '', options: QueryInput = {}): AsyncGenerator<Item> {
    return this.query({
      ...options,
      // DynamoDB refuses an empty text in a key's condition.
      KeyConditionExpression: prefix ? 'pk = :pk AND begins_with(sk, :prefix)' : 'pk = :pk',
      ExpressionAttributeValues: { ':pk': { S: pk }, ...(prefix && { ':prefix': { S: prefix } }) },
      ConsistentRead: true,
    });
  }
}

/** Reads the whole table consistently. It is no method, so that a function that may not scan does not hold it. */
export async function* scan(table: Table, input: Omit<ScanCommandInput, 'TableName'>): AsyncGenerator<Item[]> {
  const pages = paginateScan({ client: table.client }, { ...input, TableName: table.name, ConsistentRead: true });
  for await (const { Items = [] } of pages) yield Items;
}

interface NamedTable {
  readonly arn?: string;
  readonly name?: string;
}

/** Another account's table needs its ARN, which emulators do not take. */
export function tableAddressOf({ arn, name }: NamedTable, { local }: ClientConfig): string | undefined {
  return local ? (name ?? arn?.split('/')[1]) : (arn ?? name);
}

export function openTable(settings: NamedTable & { readonly connection: Connection }): Table {
  const config = clientConfig(settings.connection, 'DYNAMODB');
  const target = tableAddressOf(settings, config);
  if (!target)
    throw new UserError('OutputTable0 has no table.name or table.arn. For a deployed table, pass --stack NAME.');
  // The SDK would otherwise put its middleware together again for every call, which costs a fifth of the call's CPU.
  return new Table(target, new DynamoDBClient({ ...config, cacheMiddleware: true })).watchThrottles();
}

export function between(from: Address, to: Pick<Address, 'sk'>): QueryInput {
  return {
    KeyConditionExpression: 'pk = :pk AND sk BETWEEN :from AND :to',
    ExpressionAttributeValues: { ':pk': { S: from.pk }, ':from': { S: from.sk }, ':to': { S: to.sk } },
    ConsistentRead: true,
  };
}

export function keyOf({ pk, sk }: Address): Item {
  return { pk: { S: pk }, sk: { S: sk } };
}

export function addressOf(item: Item): Address {
  return { pk: item.pk?.S ?? '', sk: item.sk?.S ?? '' };
}

export function idOf({ pk, sk }: Address): string {
  return `${sk} ${pk}`;
}

export function isConditionFailure(error: unknown): error is Error & { Item?: Item } {
  return isNamed(error, 'ConditionalCheckFailedException');
}

/** Makes a call to the table for each item, as many at once as the client has connections for. */
export function inParallel<T, R>(items: Iterable<T>, call: (item: T) => Promise<R>): Promise<R[]> {
  return pMap(items, call, { concurrency: CONCURRENCY });
}

/** Whether a conditional write went through. */
export async function succeeds(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    if (isConditionFailure(error)) return false;
    throw error;
  }
}
