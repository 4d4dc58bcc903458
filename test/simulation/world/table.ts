import { DeleteItemCommand, DynamoDBClient, paginateScan } from '@aws-sdk/client-dynamodb';
import { DAY_MS } from '../jobs.js';
import { createTable, openTable, Reader } from '../product.js';

let tables = 0;

async function toArray(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** An entry of the `due` index, a head with segments to flush, a sealed cut, or a job's cursor with windows left. */
function isPending({ pk, _dp, _due, _number, _flushed, _contents }) {
  // The windows of the year 9999 wait.
  if (_dp) return Number(_due.N) < Date.now() + 365 * DAY_MS;
  if (Number(_number?.N) > Number(_flushed?.N)) return true;
  if (!/^_(cut|cursor)#/.test(pk.S)) return false;
  const { sealed, task, ranges = [], rereads = [] } = JSON.parse(_contents?.S ?? '{}');
  return Boolean(sealed || task || ranges.length + rereads.length > 0);
}

/** A fresh table, as the checks and DynamoDB's own time to live see it. */
export async function createResultsTable(endpoint) {
  const name = `simulation-${process.pid}-${++tables}`;
  const opened = openTable({ name, connection: { endpoint, credentials: { type: 'default' } } });
  await createTable(opened);
  const reader = new Reader({ tableName: name, client: opened.client });
  const client = new DynamoDBClient({ endpoint });
  const scan = async (options) =>
    (await toArray(paginateScan({ client }, { TableName: name, ...options }))).flatMap(({ Items }) => Items);
  const expired = [];

  return {
    name,
    /** The items that `deleteExpired` has deleted. */
    expired,
    items: () => scan({ ConsistentRead: true }),
    completeUntil: (job) => reader.completeUntil(job),
    rejects: () => toArray(reader.rejects()),
    windows: async (job) => ((await reader.jobs()).includes(job) ? toArray(reader.windows({ job })) : []),

    /** The items that stand for work which the emit function has yet to do. */
    pending: async () => (await scan()).filter(isPending),

    /** The emulators never delete by `_ttl`. */
    async deleteExpired() {
      for (const item of (await scan()).filter(({ _ttl }) => _ttl && _ttl.N * 1000 <= Date.now())) {
        await client.send(new DeleteItemCommand({ TableName: name, Key: { pk: item.pk, sk: item.sk } }));
        expired.push(item);
      }
    },

    close() {
      client.destroy();
      opened.client.destroy();
    },
  };
}
