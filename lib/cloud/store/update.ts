import { type AttributeValue, UpdateItemCommand, type UpdateItemCommandInput } from '@aws-sdk/client-dynamodb';
import { type Address, keyOf, succeeds, type Table } from './table.js';

/** Builds one conditional `UpdateItem`. Every name and value goes in by placeholder, so users' text stays text. */
export class Update {
  private readonly names = new Map<string, string>();
  private readonly values: Record<string, AttributeValue> = {};
  private valueCount = 0;
  private readonly clauses: Record<'SET' | 'ADD' | 'REMOVE', string[]> = { SET: [], ADD: [], REMOVE: [] };
  private readonly conditions: string[] = [];

  set(attribute: string, value: AttributeValue): this {
    this.clauses.SET.push(`${this.name(attribute)}=${this.value(value)}`);
    return this;
  }

  setIfMissing(attribute: string, value: AttributeValue): this {
    this.clauses.SET.push(`${this.name(attribute)}=if_not_exists(${this.name(attribute)},${this.value(value)})`);
    return this;
  }

  add(attribute: string, value: AttributeValue): this {
    this.clauses.ADD.push(`${this.name(attribute)} ${this.value(value)}`);
    return this;
  }

  remove(attribute: string): this {
    this.clauses.REMOVE.push(this.name(attribute));
    return this;
  }

  require(attribute: string, comparison: Comparison, ...values: AttributeValue[]): this {
    this.conditions.push(this.compare(attribute, comparison, values));
    return this;
  }

  requireIfPresent(attribute: string, comparison: Comparison, ...values: AttributeValue[]): this {
    this.conditions.push(
      `(attribute_not_exists(${this.name(attribute)}) OR ${this.compare(attribute, comparison, values)})`,
    );
    return this;
  }

  /** Requires that the attribute is still as it was seen, or still missing. */
  requireUnchanged(attribute: string, seen: AttributeValue | undefined): this {
    if (seen) return this.require(attribute, '=', seen);
    this.conditions.push(`attribute_not_exists(${this.name(attribute)})`);
    return this;
  }

  toInput(table: Table, address: Address): UpdateItemCommandInput {
    const clauses = Object.entries(this.clauses).filter(([, parts]) => parts.length > 0);
    return {
      TableName: table.name,
      Key: keyOf(address),
      UpdateExpression: clauses.map(([verb, parts]) => `${verb} ${parts.join(',')}`).join(' '),
      ConditionExpression: this.conditions.join(' AND ') || undefined,
      ExpressionAttributeNames: Object.fromEntries([...this.names].map(([attribute, name]) => [name, attribute])),
      ExpressionAttributeValues: this.values,
    };
  }

  private compare(attribute: string, comparison: Comparison, values: AttributeValue[]): string {
    return `${this.name(attribute)} ${comparison} ${values.map((value) => this.value(value)).join(' AND ')}`;
  }

  private name(attribute: string): string {
    const name = this.names.get(attribute) ?? `#${this.names.size.toString(36)}`;
    this.names.set(attribute, name);
    return name;
  }

  private value(value: AttributeValue): string {
    const name = `:${(this.valueCount++).toString(36)}`;
    this.values[name] = value;
    return name;
  }
}

/** Whether the update's conditions held. */
export function tryUpdate(table: Table, address: Address, update: Update): Promise<boolean> {
  return succeeds(table.client.send(new UpdateItemCommand(update.toInput(table, address))));
}

type Comparison = '=' | '<' | '<=' | '>' | '>=' | 'BETWEEN';

export function numeric(value: number | bigint): AttributeValue {
  return { N: String(value) };
}
