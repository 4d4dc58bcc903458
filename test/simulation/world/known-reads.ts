import { isWrite, partitionOf, plain } from './calls.js';

function textsIn(value) {
  if (typeof value === 'string') return [value];
  return value && !ArrayBuffer.isView(value) ? Object.values(value).flatMap(textsIn) : [];
}

/**
 * Spares the server the reads whose answer is known, which are most of a seed's calls: a partition that no write has
 * named is empty, and one that no write has named since the same read is unchanged.
 */
export function skipKnownReads({ table }) {
  /** For each text in any write, the replies since then to reads of the partition with that name. */
  const repliesSince = new Map();
  const noteWrite = (call) => {
    if (isWrite(call) && call.name !== 'PutRecords')
      for (const text of textsIn(call.input)) repliesSince.set(text, new Map());
  };

  return async (call, next) => {
    const { name, input } = call;
    noteWrite(call);
    const partition = name === 'Get' ? plain(input.Key.pk) : partitionOf(call);
    if (partition === undefined) return next(call);

    const replies = repliesSince.get(partition);
    if (!replies) return name === 'Get' ? {} : { Items: [], Count: 0 };
    // A write can take an item out of this index without naming its partition there.
    if (input.IndexName === 'due') return next(call);
    // Deletion by `_ttl` does not come through here.
    const read = `${table.expired.length} ${JSON.stringify(input)}`;
    if (!replies.has(read)) replies.set(read, await next(call));
    return structuredClone(replies.get(read));
  };
}
