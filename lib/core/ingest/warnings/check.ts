import type { Row } from '../../records/row.js';
import type { Placement } from '../place.js';

export interface Finding {
  readonly message: string;
  /** For a log, where `message` quotes the records. */
  readonly withoutPayload?: string;
  /** That it is a mistake, and not just something that few rows have. */
  readonly odds: 'certain' | 'likely' | 'may be rare';
}

/** One thing that at least some of a job's rows should show. */
export interface Check {
  readonly id: string;
  /** Whether it would be a fault if rows that always passed stopped passing. */
  readonly repeats: boolean;
  /** Set if rows that failed say nothing about the next batch, which then counts from zero. */
  readonly startsEachBatch?: true;
  /** The ids of checks whose failure would explain this one's. */
  readonly causes?: readonly string[];
  /** How many of one record's rows fail, unless one passes. `failedBefore` have failed so far. */
  failures(rows: readonly Row[], placement: Placement, failedBefore: number): number | 'passed';
  finding(): Finding;
}
