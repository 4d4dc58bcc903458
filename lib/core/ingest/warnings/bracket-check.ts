import type { Job } from '../../jobs/job.js';
import { cutBracket } from '../../records/bracketed-cells.js';
import type { CsvFormat, Row } from '../../records/row.js';
import type { Check } from './check.js';

/** A column that is meant for the second half of a bracketed time. */
const ZONE_COLUMN = /zone|tz|offset|utc|gmt/i;

/** Looks for a `[…]` that the delimiter cuts in two, which moves every later cell into the wrong column. */
export function bracketChecks(job: Job, formats: readonly CsvFormat[]): Check[] {
  const plain = formats.filter(({ brackets }) => !brackets);
  if (plain.length === 0) return [];
  let column = '';
  const isShifted = ({ value }: Row): boolean =>
    plain.some(({ columns }) => {
      const cut = cutBracket(columns.map((name) => value[name]));
      if (!cut || ZONE_COLUMN.test(columns[cut[1]] ?? '')) return false;
      column = columns[cut[0]] ?? '';
      return true;
    });
  const check: Check = {
    id: 'brackets',
    repeats: true,
    startsEachBatch: true,
    failures(rows, _, failedBefore) {
      const shifted = rows.filter(isShifted).length;
      return shifted === 0 && failedBefore === 0 && rows.length > 0 ? 'passed' : shifted;
    },
    finding: () => ({
      message: `Job.${job.name} cuts a value in brackets at the column ${column}, which shifts every later column. To read […] as one cell, set format.brackets to true on the input.`,
      odds: 'certain',
    }),
  };
  return [check];
}
