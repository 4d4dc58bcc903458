import { DeleteItemCommand, paginateScan } from '@aws-sdk/client-dynamodb';
import { filterGroups, JOB_PREFIX } from '../../core/properties/groups.js';
import { UNLIMITED } from '../aws/budget.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import { type Catalog, readCatalog, writeCatalog } from './catalog.js';
import { GENERATION } from './schema.js';
import { addressOf, type Item, inParallel, keyOf, succeeds, type Table } from './table.js';
import { numeric } from './update.js';

/**
 * Deletes a job's definition, results and rejects, and gives the number of items. The definition goes first, which
 * stops its writers; if the rest is cut short, another call finishes it.
 */
export async function dropJob(table: Table, name: string): Promise<number> {
  const catalog = await retryOnConflict('the catalog', () => removeDefinition(table, name));
  if (!catalog) return 0;
  // A new job may take the name while this runs. Its generation is higher.
  const dropped = {
    ExpressionAttributeNames: { '#g': GENERATION },
    ExpressionAttributeValues: { ':g': numeric(catalog.lastGeneration) },
  };
  const pages = paginateScan(
    { client: table.client },
    {
      TableName: table.name,
      ConsistentRead: true,
      ProjectionExpression: 'pk, sk',
      FilterExpression:
        '#g <= :g AND (pk = :name OR begins_with(pk, :keyed) OR (begins_with(pk, :own) AND begins_with(sk, :keyed)))',
      ExpressionAttributeNames: dropped.ExpressionAttributeNames,
      ExpressionAttributeValues: {
        ...dropped.ExpressionAttributeValues,
        ':name': { S: name },
        ':keyed': { S: `${name}#` },
        // Windrow's own items about a job, such as rejects and cursors, have its name in their sort key.
        ':own': { S: '_' },
      },
    },
  );
  const remove = (item: Item): Promise<boolean> => {
    const input = { TableName: table.name, Key: keyOf(addressOf(item)), ConditionExpression: '#g <= :g', ...dropped };
    return withRetries(UNLIMITED, () => succeeds(table.client.send(new DeleteItemCommand(input))));
  };
  let deleted = 0;
  for await (const { Items = [] } of pages) deleted += (await inParallel(Items, remove)).filter(Boolean).length;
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
