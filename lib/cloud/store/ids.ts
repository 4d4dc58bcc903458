import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import type { StoredJob } from '../../core/jobs/job.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { jobItemAddress } from './address.js';
import { GENERATION } from './pane.js';
import { TTL_ATTRIBUTE } from './schema.js';
import { type Address, idOf, keyOf, succeeds, type Table } from './table.js';
import { numeric } from './update.js';

/** For `dedupe`: the first row to ask for an id owns it, until the id expires. */

const OWNER = '_owner';

function addressOf(job: StoredJob, id: string): Address {
  return jobItemAddress(`_id#${id}`, job);
}

/** Whether the id is `owner`'s. Asking again gives the same answer, on any shard, so a retry decides as the first try did. */
export function takeId(table: Table, job: StoredJob, id: string, owner: string, retentionMs: number): Promise<boolean> {
  const put = new PutItemCommand({
    TableName: table.name,
    Item: {
      ...keyOf(addressOf(job, id)),
      [OWNER]: { S: owner },
      [GENERATION]: numeric(job.generation),
      [TTL_ATTRIBUTE]: numeric(Math.ceil((Date.now() + retentionMs) / SECOND_MS)),
    },
    ConditionExpression: 'attribute_not_exists(#owner) OR #owner = :owner',
    ExpressionAttributeNames: { '#owner': OWNER },
    ExpressionAttributeValues: { ':owner': { S: owner } },
  });
  return succeeds(table.client.send(put));
}

/** By id, for those of up to `READ_BATCH` different ids that have an owner. */
export async function readOwners(table: Table, job: StoredJob, ids: readonly string[]): Promise<Map<string, string>> {
  const items = await table.getAll(ids.map((id) => addressOf(job, id)));
  return new Map(
    ids.flatMap((id) => {
      const owner = items.get(idOf(addressOf(job, id)))?.[OWNER]?.S;
      return owner ? [[id, owner]] : [];
    }),
  );
}
