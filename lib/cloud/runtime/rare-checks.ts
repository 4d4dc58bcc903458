import type { StoredJob } from '../../core/jobs/job.js';
import { digest } from '../../core/support/hash.js';
import { jobItemAddress } from '../store/address.js';
import { GENERATION } from '../store/schema.js';
import type { Table } from '../store/table.js';
import { numeric, tryUpdate, Update } from '../store/update.js';

/** A job's checks that only a rare row passes. They are stored so that a new container does not warn of them again. */

const PARTITION = '_rare';

function hashOf(id: string): string {
  return digest(id).toString('base64url', 0, 6);
}

export async function addRareChecks(table: Table, job: StoredJob, ids: readonly string[]): Promise<void> {
  const update = new Update()
    .set(GENERATION, numeric(job.generation))
    .add('_checks', { SS: [...new Set(ids.map(hashOf))] });
  await tryUpdate(table, jobItemAddress(PARTITION, job), update);
}

/** Those of `ids` that are stored. */
export async function rareChecksAmong(table: Table, job: StoredJob, ids: readonly string[]): Promise<Set<string>> {
  const stored = (await table.get(jobItemAddress(PARTITION, job)))?._checks?.SS ?? [];
  return new Set(ids.filter((id) => stored.includes(hashOf(id))));
}
