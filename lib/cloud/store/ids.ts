import type { StoredJob } from '../../core/jobs/job.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { jobItemAddress } from './address.js';
import { putDocument } from './documents.js';
import { GENERATION } from './pane.js';
import { TTL_ATTRIBUTE } from './schema.js';
import { type Address, idOf, succeeds, type Table } from './table.js';

/** For `dedupe`: the first row to ask for an id owns it, until the id expires. */

const OWNER = '_owner';

function addressOf(job: StoredJob, id: string): Address {
  return jobItemAddress(`_id#${id}`, job);
}

/** Whether the id is `owner`'s. Asking again gives the same answer, on any shard, so a retry decides as the first try did. */
export function takeId(table: Table, job: StoredJob, id: string, owner: string, retentionMs: number): Promise<boolean> {
  const document = {
    ...addressOf(job, id),
    [OWNER]: owner,
    [GENERATION]: job.generation,
    [TTL_ATTRIBUTE]: Math.ceil((Date.now() + retentionMs) / SECOND_MS),
  };
  const put = putDocument(table, document, {
    expression: 'attribute_not_exists(#owner) OR #owner = :owner',
    names: { '#owner': OWNER },
    values: { ':owner': owner },
  });
  return succeeds(put);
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
