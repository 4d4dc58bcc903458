import { BatchWriteItemCommand, DeleteItemCommand, PutItemCommand, type WriteRequest } from '@aws-sdk/client-dynamodb';
import { marshall, type NativeAttributeValue, unmarshall } from '@aws-sdk/util-dynamodb';
import { slices } from '../../core/support/iterate.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { untilAllProcessed } from '../aws/retry.js';
import { GENERATION, TTL_ATTRIBUTE } from './schema.js';
import { type Address, type Item, keyOf, type Table } from './table.js';

/** An item as plain JavaScript values. It is only for Windrow's own items, whose numbers are too small to lose a digit. */
export type Document = Record<string, NativeAttributeValue>;

/** BatchWriteItem's limit. */
const WRITE_BATCH = 25;

export interface Condition {
  readonly expression: string;
  readonly names?: Record<string, string>;
  readonly values?: Document;
}

/** The attributes by which `drop` finds a job's item, and DynamoDB deletes it. `timeToLive` is in epoch seconds. */
export function ownedBy(
  { generation }: { readonly generation: number },
  timeToLive: number = Infinity,
): Record<string, number> {
  return { [GENERATION]: generation, ...(timeToLive < Infinity && { [TTL_ATTRIBUTE]: timeToLive }) };
}

/** A time to live that is this far from now. */
export function expiresAfter(durationMs: number): number {
  return Math.ceil((Date.now() + durationMs) / SECOND_MS);
}

export async function getDocument(table: Table, address: Address): Promise<Document | undefined> {
  const item = await table.get(address);
  return item && unmarshall(item);
}

/** Those of a partition whose sort key starts with `prefix`, in order. */
export async function* queryDocuments(table: Table, pk: string, prefix?: string): AsyncGenerator<Document> {
  for await (const item of table.queryPrefix(pk, prefix)) yield unmarshall(item);
}

/** Attributes that are undefined are left out. It throws if the condition fails, which `succeeds` turns into false. */
export async function putDocument(table: Table, document: Address & Document, condition?: Condition): Promise<void> {
  const Item = marshall(document, { removeUndefinedValues: true });
  await table.client.send(new PutItemCommand({ TableName: table.name, Item, ...inputOf(condition) }));
}

/** Writes items without a condition. */
export async function putAll(table: Table, documents: readonly (Address & Document)[]): Promise<void> {
  for (const some of slices(documents, WRITE_BATCH)) {
    const requests = some.map((document): WriteRequest => ({ PutRequest: { Item: marshall(document) } }));
    await untilAllProcessed(table.name, requests, async (unwritten) => {
      const reply = await table.client.send(new BatchWriteItemCommand({ RequestItems: { [table.name]: unwritten } }));
      return Object.values(reply.UnprocessedItems ?? {}).flat();
    });
  }
}

export async function deleteDocument(table: Table, address: Address, condition?: Condition): Promise<void> {
  await table.client.send(new DeleteItemCommand({ TableName: table.name, Key: keyOf(address), ...inputOf(condition) }));
}

interface ConditionInput {
  readonly ConditionExpression?: string;
  readonly ExpressionAttributeNames?: Record<string, string>;
  readonly ExpressionAttributeValues?: Item;
}

function inputOf(condition: Condition | undefined): ConditionInput {
  if (!condition) return {};
  const { expression, names, values } = condition;
  return {
    ConditionExpression: expression,
    ExpressionAttributeNames: names,
    ExpressionAttributeValues: values && marshall(values),
  };
}
