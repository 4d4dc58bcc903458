import { DescribeTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { DynamoDBDocumentClient, GetCommand, type NativeAttributeValue, UpdateCommand } from '@aws-sdk/lib-dynamodb';
import type { KeyAttribute } from '../../core/properties/output-columns.js';
import { isNamed } from '../../core/support/errors.js';
import type { ClientConfig } from '../aws/config.js';
import { isTransient } from '../aws/retry.js';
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
  private keyAttributes: readonly KeyAttribute[] | undefined;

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

  async check(textColumns: readonly string[]): Promise<void> {
    const misfit = (await this.describeKey()).find(({ name, type }) => type === 'N' && textColumns.includes(name));
    if (misfit)
      throw new Error(`The key ${misfit.name} of the table ${this.table} is a number, and the column is text.`);
  }

  async prepare(): Promise<void> {
    this.keyAttributes ??= await this.describeKey();
  }

  async send(messages: readonly Message[]): Promise<Outcome[]> {
    const attributes = this.keyAttributes ?? (await this.describeKey());
    try {
      return await Promise.all(messages.map((message) => this.write(message, attributes)));
    } catch (error) {
      // The table may be made again, with other keys.
      if (!isTransient(error)) this.keyAttributes = undefined;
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
    const outcome = await this.update(
      Key,
      item,
      version,
      (json) => item.isWithdrawn || (item.ignoresNulls && json === 'null'),
    );
    if (outcome === 'through' || outcome.kind !== 'bad-value' || ![...item.row.values()].includes('null'))
      return outcome;
    // The key of an index cannot be NULL, but it can be missing.
    return this.update(Key, item, version, (json) => json === 'null');
  }

  /** A withdrawn result keeps its stamp. If its item were deleted, a slow write could bring an old value back. */
  private async update(
    Key: ItemKey,
    item: ItemChange,
    version: string,
    isRemoved: (json: string) => boolean,
  ): Promise<'through' | Refusal> {
    const { row, stampAttribute, incarnation, owner, yieldsTo } = item;
    const columns = [...row]
      .filter(([name]) => !this.keyColumns.includes(name))
      .map(([name, json], index) => ({ name, json, index }));
    const set = columns.filter(({ json }) => !isRemoved(json));
    const removed = columns.filter(({ json }) => isRemoved(json)).map(({ index }) => `#${index}`);
    const isNewer = 'attribute_not_exists(#v) OR #v < :job OR (#v < :v AND contains(#v, :owner))';
    const command = new UpdateCommand({
      TableName: this.table,
      Key,
      UpdateExpression: `SET ${['#v=:v', ...set.map(({ index }) => `#${index}=:${index}`)]}${removed.length > 0 ? ` REMOVE ${removed}` : ''}`,
      ConditionExpression:
        yieldsTo.length > 0
          ? [`(${isNewer})`, ...yieldsTo.map((_, index) => `attribute_not_exists(#y${index})`)].join(' AND ')
          : isNewer,
      ExpressionAttributeNames: Object.fromEntries([
        ['#v', stampAttribute],
        ...columns.map(({ name, index }) => [`#${index}`, name]),
        ...yieldsTo.map((name, index) => [`#y${index}`, name]),
      ]),
      ExpressionAttributeValues: {
        ':v': `${incarnation} ${version} ${owner}`,
        ':job': incarnation,
        ':owner': ` ${owner}`,
        ...Object.fromEntries(set.map(({ json, index }) => [`:${index}`, attributeOf(json)])),
      },
      ReturnValuesOnConditionCheckFailure: 'ALL_OLD',
    });
    try {
      await this.documents.send(command);
      return 'through';
    } catch (error) {
      return isNamed(error, 'ConditionalCheckFailedException')
        ? this.outcomeOfConflict(item, Key, error)
        : refusalOf(error);
    }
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
