import { isUtf8 } from 'node:buffer';
import type { StoredReject } from '../cloud/store/rejects.js';
import type { RejectedRow } from '../core/records/reject-reason.js';
import type { Format } from '../core/records/row.js';

/** How release 0.1 began its reason for refusing a whole record. */
const WHOLE_RECORD_REASON = /^(the record('s rows| makes| inflates| has over)|a JSON value holds|the KPL aggregate)/;
/** The first bytes of what release 0.1 unpacked or recoded: gzip, a KPL aggregate and byte-order marks. */
const UNPACKED_BY_FIRST_RELEASE = /^(1f8b|f3899ac2|efbbbf|fffe|feff)/;

/** As `matchRows`, for a reject with no count of its record's rows. `changed` are its rows that now fare otherwise. */
export function matchRowsOfFirstRelease(
  { header: { faults }, data }: StoredReject,
  changed: readonly RejectedRow[],
  rowsToday: number,
  format: Format | undefined,
): 'all' | 'same' | 'unknown' {
  if (wasRefusedWhole(faults) || (format && couldMakeNoRow(Buffer.from(data, 'base64'), format))) return 'all';
  const mayHaveShifted = changed.some(({ kind }) => ['malformed', 'too-large', 'internal-error'].includes(kind));
  return mayHaveShifted || faults.some(({ row }) => row >= rowsToday) ? 'unknown' : 'same';
}

function wasRefusedWhole([first, ...others]: readonly RejectedRow[]): boolean {
  return (
    first?.row === 0 && others.length === 0 && (first.kind === 'custom-code' || WHOLE_RECORD_REASON.test(first.reason))
  );
}

/** Release 0.1 did not keep how many rows a record made, but in some bytes it cannot have found any. */
function couldMakeNoRow(bytes: Buffer, format: Format): boolean {
  if (UNPACKED_BY_FIRST_RELEASE.test(bytes.toString('hex', 0, 4))) return false;
  if (format.type === 'json') return !/(^|\n)(,|[^\S\n])*[[{]/.test(bytes.toString());
  const lines = bytes.toString('latin1').match(/[^\n]+/g) ?? [];
  return !lines.some((line) => line.split('\r').some((part) => part && isUtf8(Buffer.from(part, 'latin1'))));
}
