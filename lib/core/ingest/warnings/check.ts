import type { RowReader } from '../../expressions/expression.js';
import type { Job } from '../../jobs/job.js';
import { unnestsOf } from '../../jobs/row-steps.js';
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

/** Gives undefined for a row that cannot be read. The job rejects such a row, and says why. */
export function unlessRejected<T>(read: RowReader<T>): RowReader<T | undefined> {
  return (row) => {
    try {
      return read(row);
    } catch {
      return undefined;
    }
  };
}

const ELEMENTS_LOOKED_AT = 20;

/** Gives a row with some of the rows that `explode` makes of it, for checks to look at. */
export function someExploded(job: Job): (row: Row) => Row[] {
  const steps = unnestsOf(job).map(({ field, expression }) => ({
    field,
    elementsOf: unlessRejected(expression.asArray(field)),
  }));
  const expand = (parent: Row, { field, elementsOf }: (typeof steps)[number]): Row[] => {
    const some = elementsOf(parent)?.slice(0, ELEMENTS_LOOKED_AT) ?? [];
    return [...some.map((element) => ({ ...parent, value: { ...parent.value, [field]: element } })), parent];
  };
  return (row) =>
    steps.reduce((rows, step) => rows.slice(0, ELEMENTS_LOOKED_AT).flatMap((parent) => expand(parent, step)), [row]);
}
