import pMap from 'p-map';
import { type States, stateOf } from '../../core/aggregates/cell.js';
import { type StoredJob, setCellsOf } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import { digest } from '../../core/support/hash.js';
import { slices } from '../../core/support/iterate.js';
import { type Budget, OutOfTimeError } from '../aws/budget.js';
import { jobItemAddress, partitionOf, sortKeyOf } from './address.js';
import { ownedBy, putAll } from './documents.js';
import { timeToLiveOf } from './pane.js';
import { TTL_ATTRIBUTE } from './schema.js';
import { type Address, idOf, READ_BATCH, type Table } from './table.js';

/**
 * Each value of an exact distinct count is an item of its own. Writing one twice changes nothing, so they need no
 * mark. They are written before their pane and read after it, so a count never lacks a row that its pane holds.
 */

const PAGES_AT_ONCE = 8;

/** Where one key keeps the members of one set. They sort by pane, and then by id. */
export class MemberAddresses {
  readonly pk: string;

  constructor(
    private readonly job: StoredJob,
    key: Key,
    attribute: string,
  ) {
    this.pk = `_members#${digest(`${attribute} ${partitionOf(job.name, key)}`).toString('base64url', 0, 16)}`;
  }

  of(paneStartMs: number, member: string): Address {
    return jobItemAddress(this.pk, this.job, sortKeyOf(this.job, paneStartMs), member);
  }
}

/** What `writeMembers` needs of a pane delta. */
export interface MemberPane {
  readonly job: StoredJob;
  readonly key: Key;
  readonly paneStartMs: number;
}

/** Throws `OutOfTimeError` part of the way through a large set. The next try skips what is stored by then. */
export async function writeMembers(table: Table, pane: MemberPane, states: States, budget: Budget): Promise<number> {
  const { job, key, paneStartMs } = pane;
  const addresses = setCellsOf(job).flatMap((cell) => {
    const members = new MemberAddresses(job, key, cell.attribute);
    return [...stateOf(states, cell)].map((member) => members.of(paneStartMs, member));
  });
  if (addresses.length === 0) return 0;
  const attributes = ownedBy(job, timeToLiveOf(job, paneStartMs));
  let written = 0;
  const writePage = async (page: Address[]): Promise<void> => {
    if (written > 0 && budget.isShort()) throw new OutOfTimeError();
    // Values repeat, and a read costs a tenth of a write. One that lags the table only causes a needless write.
    const stored = await table.getAll(page, { isConsistent: false });
    const missing = page.filter((address) => {
      const item = stored.get(idOf(address));
      return !item || item[TTL_ATTRIBUTE]?.N !== attributes[TTL_ATTRIBUTE]?.toString();
    });
    const documents = missing.map((address) => ({ ...address, ...attributes }));
    await putAll(table, documents);
    written += missing.length;
  };
  await pMap(slices(addresses, READ_BATCH), writePage, { concurrency: PAGES_AT_ONCE });
  return written;
}
