import { type CatalogContents, type Definition, hashOfPairs, jobOf } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { compileJob } from '../../core/properties/job.js';
import { READER } from '../../core/records/record-reader.js';
import { asFirstReleaseRan, isOfFirstRelease } from '../../first-release/reader.js';
import { jobItemAddress } from './address.js';
import { getDocument, ownedBy, putDocument } from './documents.js';
import type { Table } from './table.js';

/** A batch is retried under the definition that it was first tried with, so replaced ones are kept. */

const PARTITION = '_definition';

/** To be called before `next` replaces `current` in the catalog. */
export async function retireDefinitions(table: Table, current: CatalogContents, next: CatalogContents): Promise<void> {
  for (const definition of current.definitions) {
    const id = hashOfPairs(definition.pairs);
    const successor = next.definitions.find(({ generation }) => generation === definition.generation);
    if (!successor || hashOfPairs(successor.pairs) === id) continue;
    await putDocument(table, {
      ...jobItemAddress(PARTITION, definition, id),
      ...ownedBy(definition),
      _pairs: JSON.stringify(definition.pairs),
    });
  }
}

/** The job as it was under the definition `id`. One that release 0.1 replaced is lost, and the latest stands in. */
export async function jobAsItWas(table: Table, latest: Definition, id: string): Promise<StoredJob> {
  const [hash = '', version] = id.split('.');
  const job = await jobWithPairs(table, latest, hash);
  return isOfFirstRelease(id) ? asFirstReleaseRan(job) : { ...job, reader: { ...READER, version: Number(version) } };
}

async function jobWithPairs(table: Table, latest: Definition, hash: string): Promise<StoredJob> {
  const job = jobOf(latest);
  if (hashOfPairs(latest.pairs) === hash) return job;
  const retired = await getDocument(table, jobItemAddress(PARTITION, latest, hash));
  return retired ? { ...job, ...compileJob(latest.name, JSON.parse(retired._pairs), latest.formats) } : job;
}
