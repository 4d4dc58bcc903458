/** Reads SDK calls, those of the document client too, which release 0.1 uses. */

export const plain = (value) => value?.S ?? value?.N ?? value;

export const isWrite = ({ name }) => /^(Update|Put|Delete|BatchWrite|TransactWrite)/.test(name);

export const idOf = ({ pk, sk }) => `${plain(pk)} ${plain(sk)}`;

/** The item that a call reads or writes, if it is about one. */
export function itemOf({ input }) {
  const key = input.Key ?? input.Item;
  return key?.pk && idOf(key);
}

/** What a call is about, for the trace. */
export function targetOf(call) {
  const { Key, Prefix, StreamName } = call.input;
  return (
    itemOf(call) ??
    partitionOf(call) ??
    (typeof Key === 'object' ? Object.values(Key).join(' ') : Key) ??
    Prefix ??
    StreamName ??
    ''
  );
}

/** The partition that a query reads. */
export function partitionOf({ name, input }) {
  if (name !== 'Query') return undefined;
  const [, placeholder] = /^\S+ ?= ?(:\w+)/.exec(input.KeyConditionExpression) ?? [];
  return plain(input.ExpressionAttributeValues[placeholder]);
}

/** Windrow's own partitions start with `_`. */
export const readsPanes = (call) => !call.input.IndexName && /^[^_]/.test(partitionOf(call) ?? '');
