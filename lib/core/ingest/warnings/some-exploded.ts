import type { Job } from '../../jobs/job.js';
import { unnestsOf } from '../../jobs/row-steps.js';
import type { Row } from '../../records/row.js';

const ELEMENTS_LOOKED_AT = 20;

/** Gives a row with some of the rows that `explode` makes of it, for checks to look at. */
export function someExploded(job: Job): (row: Row) => Row[] {
  const steps = unnestsOf(job).map(({ field, expression }) => ({ field, elementsOf: expression.asArray(field) }));
  const expand = (parent: Row, { field, elementsOf }: (typeof steps)[number]): Row[] => {
    try {
      const some = elementsOf(parent).slice(0, ELEMENTS_LOOKED_AT);
      return [...some.map((element) => ({ ...parent, value: { ...parent.value, [field]: element } })), parent];
    } catch {
      // The job rejects such a row, and says why.
      return [parent];
    }
  };
  return (row) =>
    steps.reduce((rows, step) => rows.slice(0, ELEMENTS_LOOKED_AT).flatMap((parent) => expand(parent, step)), [row]);
}
