import { columnsExpression, packedReader, rowExpression } from '../expressions/sql/expression.js';
import { allOf, nodesOf, onlyIf } from '../expressions/sql/nodes.js';
import type { Node } from '../expressions/sql/tree.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { Branch, ElementName, RowStep, UnnestStep } from '../jobs/row-steps.js';
import { allIn, chainOf, type Relation, rootsOf, type Union, type Unnest } from './relations.js';

/**
 * The steps for the relations below a grouping. `above` is every expression that reads what they give. All the filters become
 * one, which comes last. So a row has a number whether or not it passes.
 */
export function rowStepsOf(input: Relation, above: readonly Node[], times: TimeSettings): RowStep[] {
  const steps = chainOf(input).flatMap((relation): RowStep | [] => {
    if (relation.kind === 'scan' || relation.kind === 'window' || relation.kind === 'filter') return [];
    if (relation.kind === 'union') return { kind: 'union', branches: branchesOf(relation, above, times) };
    if (relation.kind === 'unnest') return unnestStepOf(relation, times);
    throw new Error(`No row step runs a ${relation.kind}.`);
  });
  const condition = conditionOf(input);
  return condition ? [...steps, { kind: 'filter', expression: rowExpression(condition, times) }] : steps;
}

/** A column that nothing reads is left out, so that it can reject no row. */
function branchesOf({ branches }: Union, above: readonly Node[], times: TimeSettings): Branch[] {
  const read = new Set(above.flatMap(nodesOf).flatMap((node) => (node.kind === 'field' ? node.path.slice(0, 1) : [])));
  return branches.map(({ relation, columns: all }, number) => {
    const columns = all.filter(({ field }) => read.has(field));
    const steps = rowStepsOf(relation, [...rootsOf(relation), ...columns.map(({ node }) => node)], times);
    const fields = columns.map(({ field, node }) => ({
      field,
      expression: rowExpression(node, times),
      read: packedReader(node, times),
    }));
    return { table: allIn(relation, 'scan')[0]?.table, steps: [...steps, { kind: 'project', number, fields }] };
  });
}

function unnestStepOf(unnest: Unnest, times: TimeSettings): UnnestStep {
  const { field, columns, keepsEmpty = false } = unnest;
  const array = guardedArrayOf(unnest);
  const expression = columns.length > 0 ? columnsExpression(array, columns, times) : rowExpression(array, times);
  return { kind: 'unnest', expression, field, names: namesOf(unnest), keepsEmpty };
}

/** What the filters below a relation ask, together. */
export function conditionOf(relation: Relation): Node | undefined {
  return allOf(allIn(relation, 'filter').map(({ condition }) => condition));
}

/** A row that fails the filters below an unnest need not hold an array. */
export function guardedArrayOf(unnest: Unnest): Node {
  return onlyIf(conditionOf(unnest), unnest.array);
}

function namesOf({ field, alias, columns }: Unnest): ElementName[] {
  const ofColumns = columns.flatMap((column) => {
    const path = columns.length > 1 ? [field, column] : [field];
    return [
      { name: [column], path },
      { name: [alias, column], path },
    ];
  });
  return [...ofColumns, { name: [alias], path: [field] }];
}
