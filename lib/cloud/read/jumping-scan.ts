import { ScanCommand } from '@aws-sdk/client-dynamodb';
import { addressOf, type Item, keyOf, type Table } from '../store/table.js';

/** Sorts after every sort key, so a scan that starts after it goes on with the next partition key. */
const LAST_SORT_KEY = '\uffff';

/**
 * Meets many keys for few reads. A scan gives all of a key's items together, so each page starts past the key that the
 * one before ended in. `isLast` says that the table has no more.
 */
export async function* jumpingScan(
  table: Table,
  { pages, pageItems }: { readonly pages: number; readonly pageItems: number },
): AsyncGenerator<{ items: Item[]; isLast: boolean }> {
  let after: Item | undefined;
  for (let page = 0; page < pages; page++) {
    const scan = new ScanCommand({ TableName: table.name, Limit: pageItems, ExclusiveStartKey: after });
    const { Items = [], LastEvaluatedKey } = await table.client.send(scan);
    yield { items: Items, isLast: !LastEvaluatedKey };
    if (!LastEvaluatedKey) return;
    after = keyOf({ pk: addressOf(LastEvaluatedKey).pk, sk: LAST_SORT_KEY });
  }
}
