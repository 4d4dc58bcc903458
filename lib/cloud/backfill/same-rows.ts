import type { Placement } from '../../core/ingest/place.js';
import type { Format } from '../../core/records/row.js';
import { matchRowsOfFirstRelease } from '../../first-release/rejects.js';
import type { StoredReject } from '../store/rejects.js';

/**
 * Says which of the rows that a record makes today are the ones that were rejected. It is `all` if the record has no
 * row that was counted, and `same` if each row still has its number. A later release may split a record into other
 * rows, and then it is `unknown`: to count by number could count a row twice. `format` is undefined under custom code.
 */
export function matchRows(
  reject: StoredReject,
  today: Placement,
  format: Format | undefined,
): 'all' | 'same' | 'unknown' {
  const { faults, numbering } = reject.header;
  const kindToday = new Map(today.rejected.map(({ row, kind }) => [row, kind]));
  const changed = faults.filter(({ row, kind }) => kindToday.get(row) !== kind);
  if (!numbering) return matchRowsOfFirstRelease(reject, changed, today.rows, format);
  // Two parts that could not be read may now make more rows and fewer, which would shift those in between.
  const mayHaveShifted = changed.filter(({ kind }) => kind === 'malformed').length > 1;
  if (numbering.rows === today.rows && numbering.rows > 0 && !mayHaveShifted) return 'same';
  return faults.length >= numbering.rows ? 'all' : 'unknown';
}
