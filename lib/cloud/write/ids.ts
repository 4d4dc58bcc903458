import pMap from 'p-map';
import type { IdRow, Owners } from '../../core/ingest/dedupe.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { slices } from '../../core/support/iterate.js';
import type { Budget } from '../aws/budget.js';
import { withRetries } from '../aws/retry.js';
import { jobItemAddress } from '../store/address.js';
import { expiresAfter, ownedBy, putDocument } from '../store/documents.js';
import { type Address, idOf, READ_BATCH, succeeds, type Table } from '../store/table.js';

/** For `dedupe`: the first row to ask for an id owns it, until the id expires. */

const OWNER = '_owner';
const PAGES_AT_ONCE = 10;

function addressOf(job: StoredJob, id: string): Address {
  return jobItemAddress(`_id#${id}`, job);
}

/** Whether the id is `owner`'s. Asking again gives the same answer, on any shard, so a retry decides as the first try did. */
export function takeId(table: Table, job: StoredJob, id: string, owner: string, retentionMs: number): Promise<boolean> {
  const document = { ...addressOf(job, id), ...ownedBy(job, expiresAfter(retentionMs)), [OWNER]: owner };
  const put = putDocument(table, document, {
    expression: 'attribute_not_exists(#owner) OR #owner = :owner',
    names: { '#owner': OWNER },
    values: { ':owner': owner },
  });
  return succeeds(put);
}

/** For those of these rows' ids that have an owner. The ids must all differ. */
export async function readOwners(
  table: Table,
  job: StoredJob,
  rows: readonly IdRow[],
  budget: Budget,
): Promise<Owners> {
  const owners: Owners = new Map();
  const readPage = async (page: readonly IdRow[]): Promise<void> => {
    const items = await withRetries(budget, () => table.getAll(page.map(({ id = '' }) => addressOf(job, id))));
    for (const { id = '' } of page) {
      const owner = items.get(idOf(addressOf(job, id)))?.[OWNER]?.S;
      if (owner) owners.set(id, owner);
    }
  };
  await pMap(slices(rows, READ_BATCH), readPage, { concurrency: PAGES_AT_ONCE });
  return owners;
}
