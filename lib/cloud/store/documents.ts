import { DeleteItemCommand, PutItemCommand } from '@aws-sdk/client-dynamodb';
import { marshall, type NativeAttributeValue, unmarshall } from '@aws-sdk/util-dynamodb';
import { type Address, type Item, keyOf, type Table } from './table.js';

/** An item as plain JavaScript values. It is only for Windrow's own items, whose numbers are too small to lose a digit. */
export type Document = Record<string, NativeAttributeValue>;

export interface Condition {
  readonly expression: string;
  readonly names?: Record<string, string>;
  readonly values?: Document;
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
