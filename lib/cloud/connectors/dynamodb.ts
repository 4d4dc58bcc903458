import { DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import {
  DynamoDBDocumentClient,
  GetCommand,
  type NativeAttributeValue,
  UpdateCommand,
  type UpdateCommandInput,
} from '@aws-sdk/lib-dynamodb';
import type { KeyAttribute } from '../../core/properties/output-columns.js';
import { isNamed } from '../../core/support/errors.js';
import type { ClientConfig } from '../aws/config.js';
import type { Outcome, Refusal } from '../aws/send-batches.js';
import type { Connector, ItemChange, Message } from './connector.js';
import { attributeOf, keyAttributeOf } from './item-values.js';

type ItemKey = Record<string, NativeAttributeValue>;

const ITEM_BYTES = 400 * 1024;

/**
 * Keeps a job's columns on the items of a user's table, and leaves their other attributes alone. Beside the columns it
 * keeps a stamp, which only rises. So writes can come in any order and any number of times.
 */
export class DynamoDbConnector implements Connector {
  readonly limits: Connector['limits'] = {
    requestEntries: 1,
    requestBytes: ITEM_BYTES,
    requestsAtOnce: 64,
    safeBytes: ITEM_BYTES,
    mostBytes: Infinity,
  };

  private readonly client: DynamoDBClient;
  private readonly documents: DynamoDBDocumentClient;
  private keyAttributes: Promise<KeyAttribute[]> | undefined;

  constructor(
    private readonly table: string,
    private readonly keyColumns: readonly string[],
    private readonly config: ClientConfig,
  ) {
    this.client = new DynamoDBClient(config);
    this.documents = DynamoDBDocumentClient.from(this.client, { unmarshallOptions: { wrapNumbers: true } });
  }

  bytesOf({ data }: Message): number {
    return data.length;
  }

  async check(): Promise<void> {
    await this.describeKey();
  }

  async send(messages: readonly Message[]): Promise<Outcome[]> {
    this.keyAttributes ??= this.describeKey();
    try {
      const attributes = await this.keyAttributes;
      return await Promise.all(messages.map((message) => this.write(message, attributes)));
    } catch (error) {
      // The table may be missing for now, or have been made again with other keys.
      if (!(error instanceof Error && /Throttl|Throughput/.test(error.name))) this.keyAttributes = undefined;
      throw error;
    }
  }

  private async describeKey(): Promise<KeyAttribute[]> {
    const { Table } = await this.client.send(new DescribeTableCommand({ TableName: this.table }));
    const names = ['HASH', 'RANGE'].flatMap(
      (role) => Table?.KeySchema?.find(({ KeyType }) => KeyType === role)?.AttributeName ?? [],
    );
    if (names.length !== this.keyColumns.length || !names.every((name) => this.keyColumns.includes(name)))
      throw new Error(
        `The table ${this.table} has the key ${names.join(', ')}, and key.columns is ${this.keyColumns.join(', ')}. Give the columns those names, with AS.`,
      );
    return names.map((name) => {
      const type = Table?.AttributeDefinitions?.find(({ AttributeName }) => AttributeName === name)?.AttributeType;
      if (type === 'S' || type === 'N') return { name, type };
      throw new Error(
        `The key ${name} of the table ${this.table} is binary. Give a table with text or numbers for keys.`,
      );
    });
  }

  private async write({ item, version }: Message, attributes: readonly KeyAttribute[]): Promise<Outcome> {
    if (!item) throw new Error('A message for a table has no item.');
    const parts: [string, NativeAttributeValue][] = [];
    for (const attribute of attributes) {
      const part = keyAttributeOf(item.row.get(attribute.name) ?? 'null', attribute);
      // A result with no item has nothing to withdraw.
      if (!('value' in part)) return item.isWithdrawn ? 'through' : part;
      parts.push([attribute.name, part.value]);
    }
    const Key = Object.fromEntries(parts);
    try {
      await this.documents.send(new UpdateCommand({ TableName: this.table, Key, ...this.updateOf(item, version) }));
      return 'through';
    } catch (error) {
      if (isNamed(error, 'ConditionalCheckFailedException')) return this.outcomeOfConflict(item, Key, error);
      return refusalOf(error);
    }
  }

  /** A withdrawn result keeps its stamp. If its item were deleted, a slow write could bring an old value back. */
  private updateOf(item: ItemChange, version: string): Omit<UpdateCommandInput, 'TableName' | 'Key'> {
    const { row, isWithdrawn, stampAttribute, incarnation, owner } = item;
    const columns = [...row].filter(([name]) => !this.keyColumns.includes(name));
    const set = isWithdrawn ? [] : columns;
    const remove =
      isWithdrawn && columns.length > 0 ? ` REMOVE ${columns.map((_, index) => `#${index}`).join(',')}` : '';
    return {
      UpdateExpression: `SET ${['#v=:v', ...set.map((_, index) => `#${index}=:${index}`)].join(',')}${remove}`,
      ConditionExpression: 'attribute_not_exists(#v) OR #v < :job OR (#v < :v AND contains(#v, :owner))',
      ExpressionAttributeNames: {
        '#v': stampAttribute,
        ...Object.fromEntries(columns.map(([name], index) => [`#${index}`, name])),
      },
      ExpressionAttributeValues: {
        ':v': `${incarnation} ${version} ${owner}`,
        ':job': incarnation,
        ':owner': ` ${owner}`,
        ...Object.fromEntries(set.map(([, json], index) => [`:${index}`, attributeOf(json)])),
      },
      ReturnValuesOnConditionCheckFailure: 'ALL_OLD',
    };
  }

  /** Nearly always the item is as new as the result, or newer. But it may belong to another result with the same key. */
  private async outcomeOfConflict(
    { stampAttribute, incarnation, owner, isWithdrawn }: ItemChange,
    Key: ItemKey,
    error: Error & { Item?: Record<string, { S?: string }> },
  ): Promise<'through' | Refusal> {
    // Not every emulator gives the item back.
    const read = new GetCommand({ TableName: this.table, Key, ConsistentRead: true });
    const stamp: unknown =
      error.Item || !this.config.local
        ? error.Item?.[stampAttribute]?.S
        : (await this.documents.send(read)).Item?.[stampAttribute];
    const isOthers = typeof stamp === 'string' && stamp.startsWith(`${incarnation} `) && !stamp.endsWith(` ${owner}`);
    if (!isOthers || isWithdrawn) return 'through';
    return {
      kind: 'bad-key',
      reason: `another result has the same ${this.keyColumns.join(' and ')}, and keeps the item`,
    };
  }
}

/** Throws an error that is not about the one item. */
function refusalOf(error: unknown): Refusal {
  if (!isNamed(error, 'ValidationException') || /match the schema/i.test(error.message)) throw error;
  return {
    kind: /size/i.test(error.message) ? 'too-large' : 'bad-value',
    reason: `the table refuses it: ${error.message}`,
  };
}
