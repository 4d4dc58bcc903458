import type { Expression, FieldPath, RowReader } from '../expressions/expression.js';
import type { Json } from '../values/json.js';

/** What is done to each row before it is placed in a pane. A job's steps run in order. */
export type RowStep = UnnestStep | FilterStep | UnionStep | ProjectStep;

/** Makes a row for each element of the array that its expression gives. */
export interface UnnestStep {
  readonly kind: 'unnest';
  readonly expression: Expression;
  /** Where each element is put. A query's own names for it never show here. */
  readonly field: string;
  /** What the job's author calls the element or its columns. The first name for a path is the one to show. */
  readonly names: readonly ElementName[];
  /** Whether a row with no elements stays, with null for its element. */
  readonly keepsEmpty: boolean;
}

export interface FilterStep {
  readonly kind: 'filter';
  readonly expression: Expression;
}

/** Puts a row through each branch that reads its input. */
export interface UnionStep {
  readonly kind: 'union';
  readonly branches: readonly Branch[];
}

export interface Branch {
  /** As the query names it. Undefined if the branch is itself a union. */
  readonly table: string | undefined;
  readonly steps: readonly RowStep[];
}

/** Ends a branch of a union, by adding its columns to the row. */
export interface ProjectStep {
  readonly kind: 'project';
  /** Which branch it is. */
  readonly number: number;
  readonly fields: readonly {
    readonly field: string;
    readonly expression: Expression;
    readonly read: RowReader<Json>;
  }[];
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

export function branchesOf({ rowSteps }: HasSteps): Branch[] {
  return rowSteps.flatMap((step) => (step.kind === 'union' ? step.branches : []));
}

export function expressionsOfStep(step: RowStep): Expression[] {
  if (step.kind === 'union') return step.branches.flatMap(({ steps }) => steps.flatMap(expressionsOfStep));
  return step.kind === 'project' ? step.fields.map(({ expression }) => expression) : [step.expression];
}

/** What the job's author calls a whole element. */
export function elementNameOf({ field, names }: UnnestStep): string {
  return names.find(({ path }) => path.length === 1)?.name.join('.') ?? field;
}
