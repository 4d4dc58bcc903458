import type { StoredJob } from '../../core/jobs/job.js';
import { asReadBy } from '../../core/properties/earlier-reader.js';
import type { PropertyMap } from '../../core/properties/groups.js';
import { compileJob } from '../../core/properties/job.js';
import { FIRST_READER, READER_VERSION } from '../../core/records/reader-version.js';
import { digest } from '../../core/support/hash.js';
import { jobItemAddress } from './address.js';
import { type CatalogContents, type Definition, jobOf } from './catalog.js';
import { getDocument, putDocument } from './documents.js';
import { GENERATION } from './pane.js';
import type { Table } from './table.js';

/** A batch is retried under the definition that it was first tried with, so replaced ones are kept. */

const PARTITION = '_definition';

/** How a shard's progress names a definition: a short hash, and from the second reader on, the reader's version. */
export function definitionIdOf(pairs: PropertyMap, readerVersion: number = READER_VERSION): string {
  return readerVersion === FIRST_READER ? hashOf(pairs) : `${hashOf(pairs)}.${readerVersion}`;
}

export function readerVersionOf(definitionId: string): number {
  return Number(definitionId.split('.')[1] ?? FIRST_READER);
}

function hashOf(pairs: PropertyMap): string {
  return digest(JSON.stringify(Object.entries(pairs).sort())).toString('base64url', 0, 6);
}

/** To be called before `next` replaces `current` in the catalog. */
export async function retireDefinitions(table: Table, current: CatalogContents, next: CatalogContents): Promise<void> {
  for (const definition of current.definitions) {
    const id = hashOf(definition.pairs);
    const successor = next.definitions.find(({ generation }) => generation === definition.generation);
    if (!successor || hashOf(successor.pairs) === id) continue;
    await putDocument(table, {
      ...jobItemAddress(PARTITION, definition, id),
      [GENERATION]: definition.generation,
      _pairs: JSON.stringify(definition.pairs),
    });
  }
}

/** The job as it was under the definition `id`. One that release 0.1 replaced is lost, and the latest stands in. */
export async function jobAsItWas(table: Table, latest: Definition, id: string): Promise<StoredJob> {
  const [hash = ''] = id.split('.');
  return asReadBy(await jobWithPairs(table, latest, hash), readerVersionOf(id));
}

async function jobWithPairs(table: Table, latest: Definition, hash: string): Promise<StoredJob> {
  const job = jobOf(latest);
  if (hashOf(latest.pairs) === hash) return job;
  const retired = await getDocument(table, jobItemAddress(PARTITION, latest, hash));
  return retired ? { ...job, ...compileJob(latest.name, JSON.parse(retired._pairs), latest.formats) } : job;
}
