import type { FieldPath, RowReader } from '../../expressions/expression.js';
import { expressionsOf, type Job } from '../../jobs/job.js';
import { type UnnestStep, unnestsOf } from '../../jobs/row-steps.js';
import type { Row } from '../../records/row.js';
import { type Json, valueAtPath } from '../../values/json.js';
import type { RowSink } from './row-sink.js';

export function unnesting<C>(step: UnnestStep, job: Job, next: RowSink<C>): RowSink<C>['take'] {
  const { field, expression } = step;
  const elementsOf = expression.asArray(field);
  const repeated = repeatedCharacters(step, job);
  const unnests = unnestsOf(job);
  return (row, context) => {
    let elements: readonly Json[];
    try {
      elements = elementsOf(row);
    } catch (error) {
      return next.fail(error, context);
    }
    if (elements.length === 0 && !step.keepsEmpty) return next.skip(context);
    if (elements.length === 0) elements = [null];
    // Charged beforehand, as a long field times many elements takes minutes.
    if (elements.length > 1) next.charge((elements.length - 1) * repeated(row), context);
    // One copy serves every element of every array, since a row is finished with before the next begins.
    const child = step === unnests[0] ? copyOf(row, unnests) : row;
    const shadowed = child.value[field] ?? null;
    for (const element of elements) {
      child.value[field] = element;
      next.take(child, context);
    }
    child.value[field] = shadowed;
  };
}

/** Each element's field becomes the copy's own, so that assigning to one named `__proto__` sets a field. */
function copyOf(row: Row, unnests: readonly UnnestStep[]): Row {
  const own = Object.fromEntries(unnests.map(({ field }) => [field, valueAtPath(row.value, [field])]));
  return { ...row, value: { ...row.value, ...own } };
}

/** How many characters from outside the array are read again for each element. */
function repeatedCharacters(step: UnnestStep, job: Job): RowReader<number> {
  const rowSteps = job.rowSteps.slice(job.rowSteps.indexOf(step) + 1);
  const replaced = [step, ...unnestsOf({ rowSteps })].map(({ field }) => field);
  const isRepeated = ([head = '']: FieldPath): boolean => !replaced.includes(head);
  const expressions = expressionsOf({ ...job, rowSteps });
  const paths = expressions.flatMap((expression) => expression.paths).filter(isRepeated);
  const wholeRowReads = expressions.filter(({ readsWholeRow }) => readsWholeRow).length;

  return ({ value }) => {
    let characters = 0;
    for (const path of paths) characters += lengthOf(valueAtPath(value, path));
    if (wholeRowReads === 0) return characters;
    return characters + wholeRowReads * lengthOf(Object.entries(value).filter(([name]) => isRepeated([name])));
  };
}

function lengthOf(value: Json): number {
  return (typeof value === 'string' ? value : JSON.stringify(value)).length;
}
