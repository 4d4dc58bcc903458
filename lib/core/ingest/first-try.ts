import type { RejectedRecord } from '../records/reject-reason.js';
import { UserError } from '../support/errors.js';
import { Placement } from './place.js';

export type EarlierRejects = Pick<RejectedRecord, 'rejected' | 'numbering'>;

/**
 * What the first try made of a record whose rejects it stored. Mended code may now make any number of rows of a rejected
 * part. Those are left out, and the others get their old numbers, from `first` on, since marks and ids may have met them.
 */
export function asFirstTried(today: Placement, { rejected, numbering }: EarlierRejects, first: number): Placement {
  const rows = numbering?.rows ?? (rejected[0]?.kind === 'custom-code' ? 1 : today.rows);
  const then = Object.assign(new Placement(), { rows, characters: today.characters, rejected: [...rejected] });
  if (rejected.length >= rows) return then;

  const listed = new Set(rejected.map(({ row }) => row).sort((a, b) => a - b));
  const [from = 0] = listed;
  const added = today.rows - rows;
  const isOneRun = [...listed].at(-1) === from + listed.size - 1;
  if (added !== 0 && (!isOneRun || added < -listed.size))
    throw new UserError(
      `A record that made ${rows} rows on its first try now makes ${today.rows}, so those that were counted cannot be ` +
        'found again. Put back the custom code that ran then until this batch is applied. Nothing is lost.',
    );
  const numberThen = (row: number): number =>
    row < from || added === 0 ? row : row >= from + listed.size + added ? row - added : from;
  for (const row of today.placed) row.ordinal = first + numberThen(row.ordinal - first);
  then.placed = today.placed.filter(({ ordinal }) => !listed.has(ordinal - first));
  for (const reject of today.rejected)
    if (!listed.has(numberThen(reject.row))) then.rejected.push({ ...reject, row: numberThen(reject.row) });
  return then;
}
