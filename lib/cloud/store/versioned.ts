import { randomUUID } from 'node:crypto';
import { deleteDocument, putDocument } from './documents.js';
import { type Address, type Item, succeeds, type Table } from './table.js';

/** Windrow's own items that are read, and then replaced whole if nobody else has written them meanwhile. */

export const VERSION = '_version';

export interface Versioned<T> {
  readonly contents: T;
  /** Random, so that an item which was deleted and written again never seems unchanged. */
  readonly version: string;
}

export async function readVersioned<T>(table: Table, address: Address): Promise<Versioned<T> | undefined> {
  const item = await table.get(address);
  return item && versionedOf(item);
}

export function versionedOf<T>(item: Item): Versioned<T> {
  return { contents: JSON.parse(item._contents?.S ?? ''), version: item[VERSION]?.S ?? '' };
}

/** `seen` is the version that was read, if there was an item. Undefined if the item has changed since. */
export async function writeVersioned<T>(
  table: Table,
  address: Address,
  seen: string | undefined,
  contents: T,
  attributes: Readonly<Record<string, string | number>> = {},
): Promise<Versioned<T> | undefined> {
  const version = randomUUID();
  const document = { ...address, ...attributes, [VERSION]: version, _contents: JSON.stringify(contents) };
  const put = putDocument(table, document, {
    // The SDK repeats a request whose reply was lost, and that must not look like a conflict.
    expression: `${seen ? '#version = :seen' : 'attribute_not_exists(#version)'} OR #version = :own`,
    names: { '#version': VERSION },
    values: { ':own': version, ...(seen && { ':seen': seen }) },
  });
  return (await succeeds(put)) ? { contents, version } : undefined;
}

/** False if the item has changed since it was read. */
export function deleteVersioned(table: Table, address: Address, seen: string): Promise<boolean> {
  const condition = { expression: '#version = :seen', names: { '#version': VERSION }, values: { ':seen': seen } };
  return succeeds(deleteDocument(table, address, condition));
}
