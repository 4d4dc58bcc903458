import type { StoredJob } from '../../core/jobs/job.js';
import type { Key } from '../../core/jobs/key.js';
import type { ResultRow } from '../../core/jobs/results.js';
import type { Output } from '../../core/properties/output.js';
import { labelRowOf } from '../../core/results/flat-row.js';
import { retraction } from '../../core/results/result.js';
import type { Span } from '../../core/windows/windowing.js';
import { itemIdOf } from '../output/message.js';
import type { FinalNotice } from './sender.js';

/**
 * Where results span keys, an item of a table can pass from key to key, as that of a rank does. So a table is not told
 * which keys have stopped qualifying. It is told which items the window's last results held, and its new ones do not.
 */

/** A result that was sent, with only the columns that some table has for a key. */
export interface HeldItem {
  readonly key: Key;
  readonly columns: ResultRow['exact'];
}

/** With `sink.once`, nothing is ever cleared. */
export function clearsItems({ connector, isOnce }: Output): boolean {
  return connector === 'dynamodb' && !isOnce;
}

export function heldItemsOf(outputs: readonly Output[], results: readonly ResultRow[]): HeldItem[] {
  const names = outputs.filter(clearsItems).flatMap(({ keyColumns }) => keyColumns);
  if (names.length === 0) return [];
  return results.map(({ key, exact }) => ({
    key,
    columns: Object.fromEntries(Object.entries(exact).filter(([name]) => names.includes(name))),
  }));
}

interface Reading {
  readonly span: Span;
  readonly rows: number;
  readonly results: readonly ResultRow[];
}

/** A withdrawal for each item that was `held`. It is only for the tables in which no new result has that item. */
export function vacatedItems(
  job: StoredJob,
  outputs: readonly Output[],
  { span, rows, results }: Reading,
  held: readonly HeldItem[],
): FinalNotice[] {
  const idsIn = (output: Output): Set<string> =>
    new Set(results.map(({ exact }) => itemIdOf(output, new Map(Object.entries(exact)))));
  const taken = new Map(outputs.filter(clearsItems).map((output) => [output, idsIn(output)]));
  return held.map(({ key, columns }) => {
    const stored = new Map(Object.entries(columns));
    const row = new Map([...labelRowOf(job, key, span)].map(([name, json]) => [name, stored.get(name) ?? json]));
    const isFor = (output: Output): boolean => taken.get(output)?.has(itemIdOf(output, row)) === false;
    return { result: retraction(job, span, rows, key), row, isFor };
  });
}
