import type { Expression, FieldPath } from '../expressions/expression.js';

/** What is done to each row before it is placed in a pane. A job's steps run in order. */
export type RowStep = UnnestStep | FilterStep;

/** Makes a row for each element of the array that its expression gives. */
export interface UnnestStep {
  readonly kind: 'unnest';
  readonly expression: Expression;
  /** Where each element is put. A query's own names for it never show here. */
  readonly field: string;
  /** What the job's author calls the element or its columns. The first name for a path is the one to show. */
  readonly names: readonly ElementName[];
}

export interface FilterStep {
  readonly kind: 'filter';
  readonly expression: Expression;
}

export interface ElementName {
  readonly name: FieldPath;
  readonly path: FieldPath;
}

type HasSteps = { readonly rowSteps: readonly RowStep[] };

export function unnestsOf({ rowSteps }: HasSteps): UnnestStep[] {
  return rowSteps.filter((step) => step.kind === 'unnest');
}

export function filterOf({ rowSteps }: HasSteps): Expression | undefined {
  return rowSteps.find((step) => step.kind === 'filter')?.expression;
}

/** What the job's author calls a whole element. */
export function elementNameOf({ field, names }: UnnestStep): string {
  return names.find(({ path }) => path.length === 1)?.name.join('.') ?? field;
}
