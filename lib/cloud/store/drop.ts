import { marshall } from '@aws-sdk/util-dynamodb';
import { filterGroups, JOB_PREFIX } from '../../core/properties/groups.js';
import { UNLIMITED } from '../aws/budget.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import { type Catalog, readCatalog, writeCatalog } from './catalog.js';
import { deleteDocument } from './documents.js';
import { GENERATION } from './schema.js';
import { addressOf, type Item, inParallel, scan, succeeds, type Table } from './table.js';

/**
 * Deletes a job's definition, results and rejects, and gives the number of items. The definition goes first, which
 * stops its writers; if the rest is cut short, another call finishes it.
 */
export async function dropJob(table: Table, name: string): Promise<number> {
  const catalog = await retryOnConflict('the catalog', () => removeDefinition(table, name));
  if (!catalog) return 0;
  // A new job may take the name while this runs. Its generation is higher.
  const isDropped = { expression: '#g <= :g', names: { '#g': GENERATION }, values: { ':g': catalog.lastGeneration } };
  const pages = scan(table, {
    ProjectionExpression: 'pk, sk',
    // Windrow's own items about a job, such as rejects and cursors, have its name in their sort key.
    FilterExpression:
      '#g <= :g AND (pk = :name OR begins_with(pk, :keyed) OR (begins_with(pk, :own) AND begins_with(sk, :keyed)))',
    ExpressionAttributeNames: isDropped.names,
    ExpressionAttributeValues: marshall({ ...isDropped.values, ':name': name, ':keyed': `${name}#`, ':own': '_' }),
  });
  const remove = (item: Item): Promise<boolean> =>
    withRetries(UNLIMITED, () => succeeds(deleteDocument(table, addressOf(item), isDropped)));
  let deleted = 0;
  for await (const items of pages) deleted += (await inParallel(items, remove)).filter(Boolean).length;
  return deleted;
}

/** Null if the table has no catalog, and undefined if another writer changed it first. */
async function removeDefinition(table: Table, name: string): Promise<Catalog | null | undefined> {
  const catalog = await readCatalog(table);
  if (!catalog?.definitions.some((definition) => definition.name === name)) return catalog ?? null;
  const contents = {
    ...catalog,
    groups: filterGroups(catalog.groups, (id) => id !== JOB_PREFIX + name),
    definitions: catalog.definitions.filter((definition) => definition.name !== name),
  };
  return writeCatalog(table, catalog, contents);
}
