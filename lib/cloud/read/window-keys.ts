import pMap from 'p-map';
import { FEW_BLOCKS } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Group } from '../../core/jobs/results.js';
import { groupOfPane } from '../../core/results/groups.js';
import { mergeSorted, pagesOf, range } from '../../core/support/iterate.js';
import { panesOfSpan } from '../../core/windows/windowing.js';
import { withoutStripe } from '../store/address.js';
import { generationOf, paneOf } from '../store/pane.js';
import { BUCKETS } from '../store/schema.js';
import { type Address, idOf, READ_BATCH, type Table } from '../store/table.js';
import { listsOfPanes } from '../store/window-index.js';
import { isItemAWindow, windowsOfKey } from './windows-of-key.js';

const KEYS_AT_ONCE = 16;

/** How far a walk through one window's keys has got. It can be saved and resumed. */
export interface KeysRead {
  readonly bucket: number;
  /** The last partition key that was read in that bucket. */
  readonly after?: string;
  /** The keys that have been read, and whose other stripes may still come. */
  readonly begun: readonly string[];
}

export const NO_KEYS_READ: KeysRead = { bucket: 0, begun: [] };

/** A key's group, without its exact distinct counts, and how far the walk has got once that is dealt with. */
export type WalkedGroup = Group & { readonly read: KeysRead };

/** Every key's group in window number `number`, each once and a page at a time. The `window` index lists them. */
export async function* groupsOfWindow(
  table: Table,
  job: StoredJob,
  number: number,
  start: KeysRead,
): AsyncGenerator<{ groups: readonly WalkedGroup[]; read: KeysRead }> {
  const [fromMs, toMs] = panesOfSpan(job.windowing, job.windowing.spanOf(number));
  for (const bucket of range(BUCKETS).slice(start.bucket)) {
    const from = bucket === start.bucket ? start : { bucket, begun: [] };
    const lists = listsOfPanes(table, job, { fromMs, toMs }, bucket, from.after);
    for await (const page of pagesOf(keysIn(lists, from), READ_BATCH))
      yield { groups: await readGroups(table, job, number, page), read: page.at(-1)?.read ?? from };
    // Many lists take long to read even if they are empty, so that counts as progress.
    if (lists.length > FEW_BLOCKS) yield { groups: [], read: { bucket: bucket + 1, begun: [] } };
  }
}

interface ListedKey {
  /** One of the key's items. */
  readonly address: Address;
  readonly read: KeysRead;
}

async function* keysIn(panes: readonly AsyncGenerator<Address>[], from: KeysRead): AsyncGenerator<ListedKey> {
  const { bucket } = from;
  let { begun } = from;
  // DynamoDB sorts by UTF-8 bytes.
  for await (const address of mergeSorted(panes, (a, b) => Buffer.compare(Buffer.from(a.pk), Buffer.from(b.pk)))) {
    // All that sorts between two stripes of a key starts with that key, so the others can be forgotten.
    begun = begun.filter((partition) => address.pk.startsWith(partition));
    const partition = withoutStripe(address.pk);
    if (begun.includes(partition)) continue;
    begun = [...begun, partition];
    yield { address, read: { bucket, after: address.pk, begun } };
  }
}

/** In the order of `keys`. */
async function readGroups(table: Table, job: StoredJob, number: number, keys: ListedKey[]): Promise<WalkedGroup[]> {
  if (isItemAWindow(job)) {
    const items = await table.getAll(keys.map(({ address }) => address));
    return keys.flatMap(({ address, read }) => {
      const item = items.get(idOf(address));
      return item && generationOf(item) === job.generation ? { ...groupOfPane(job, paneOf(job, item)), read } : [];
    });
  }
  const readKey = async ({ address, read }: ListedKey): Promise<WalkedGroup[]> => {
    const windows = windowsOfKey(table, job, withoutStripe(address.pk));
    return (await windows.read([number, number], Infinity, Infinity)).groups.map((group) => ({ ...group, read }));
  };
  return (await pMap(keys, readKey, { concurrency: KEYS_AT_ONCE })).flat();
}
