import type { Node } from '../expressions/sql/nodes.js';
import type { GroupStep, Plan, PlanStep } from './plan.js';

/** Every GROUP BY, from the one that is stored outwards. */
export function groupingsOf({ results }: Plan): GroupStep[] {
  return [results.grouping, ...results.steps.filter((step) => step.kind === 'group')];
}

/** The root of every expression in a plan. */
export function rootsOf({ rows, results, scope, orderBy }: Plan): Node[] {
  return [
    ...rows.unnests.map(({ array }) => array),
    ...rows.filters,
    ...(rows.window ? [rows.window.time] : []),
    ...[results.grouping, ...results.steps].flatMap(rootsOfStep),
    ...[...scope.columns, ...orderBy].map(({ node }) => node),
  ];
}

function rootsOfStep(step: PlanStep): readonly Node[] {
  if (step.kind === 'group') return [...step.key, ...step.aggregates];
  return [step.kind === 'rank' ? step.rank : step.condition];
}
