import type { Expression } from '../expressions/expression.js';
import { type Doubt, SqlError } from '../expressions/sql/errors.js';
import { columnsExpression, rowExpression } from '../expressions/sql/expression.js';
import { allOf, isCall, listed, type Node, onlyIf, type Spelling } from '../expressions/sql/nodes.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { ElementName, Job } from '../jobs/job.js';
import { aggregateOf } from './aggregates.js';
import { divisionDoubts } from './division.js';
import { elementTimeDoubts } from './element-time.js';
import { epochReadsOf } from './epoch-reads.js';
import { parseQuery } from './parse.js';
import type { Plan, RowsPlan, UnnestPlan } from './plan.js';
import { groupingsOf, rootsOf } from './plan-parts.js';
import { planQuery } from './plan-select.js';
import { resultsStage } from './results/rows.js';
import { compileResults } from './results/stage.js';
import { streamDoubts } from './select-stream.js';
import type { Select } from './syntax.js';
import { windowPairs } from './windows.js';

/** The parts of a job that a query gives. */
export interface CompiledQuery
  extends Pick<Job, 'explode' | 'filter' | 'key' | 'aggregates' | 'results' | 'shownTexts' | 'epochReads'> {
  readonly table: RowsPlan['table'];
  /** Undefined where rows go by their arrival. */
  readonly time: Expression | undefined;
  /** As `window.*` keys, with the place in the query. Undefined for a total. */
  readonly window: { readonly pairs: Readonly<Record<string, string>>; readonly at: number } | undefined;
  /** Its part of the job's shape, in canonical text. */
  readonly shape: Readonly<Record<string, string>>;
  readonly doubts: readonly Doubt[];
}

/** Throws a `SqlError` for the first mistake. `inWindowZone` is for what is worked out from a window's edges alone. */
export function compileQuery(query: string, given: TimeSettings, inWindowZone: TimeSettings): CompiledQuery {
  const select = parseQuery(query);
  const ofStream = streamDoubts(select);
  const plan = planBlaming(ofStream, select);
  const { table, unnests, filters, window } = plan.rows;
  const { grouping } = plan.results;
  const settings = { ...given, windowTime: window?.time.text };
  const compile = (node: Node): Expression => rowExpression(node, settings);
  const filter = allOf(filters);
  const byArrival = !window || (isCall(window.time, 'proctime') && window.time.args.length === 0);
  const time = byArrival ? undefined : compile(window.time);
  const aggregates = grouping.aggregates.map((node) => aggregateOf(node, compile));
  const results = compileResults(plan, aggregates, resultsStage(settings, inWindowZone));
  return {
    table,
    explode: unnests.map((unnest) => ({
      field: unnest.field,
      array: arrayOf(unnest, settings),
      names: namesOf(unnest),
    })),
    filter: filter && compile(filter),
    key: grouping.key.map(compile),
    time,
    window: window && { pairs: windowPairs(window), at: window.at },
    aggregates,
    results,
    shape: {
      ...spelledShape(plan, 'text'),
      time: time?.text ?? '',
      'results.span.keys': String(results.spansKeys),
    },
    shownTexts: shownTextsOf(plan),
    epochReads: epochReadsOf(plan, compile),
    doubts: [...ofStream, ...divisionDoubts(plan), ...elementTimeDoubts(plan)],
  };
}

/** A keyword that was taken for a field is the likely cause of whatever planning then finds wrong. */
function planBlaming([doubt]: readonly Doubt[], select: Select): Plan {
  try {
    return planQuery(select);
  } catch (error) {
    throw doubt && error instanceof SqlError ? new SqlError(doubt.advice, doubt.at) : error;
  }
}

function spelledShape(plan: Plan, spelling: Spelling): Record<string, string> {
  return {
    key: listed(plan.results.grouping.key, spelling),
    // Without the guards, since WHERE may change.
    explode: plan.rows.unnests
      .map(
        ({ array, columns }) =>
          `UNNEST(${array[spelling]})${columns.length > 1 ? ` AS ${JSON.stringify(columns)}` : ''}`,
      )
      .join(', '),
    'results.key': listed(groupingsOf(plan).at(-1)?.key ?? [], spelling),
  };
}

function shownTextsOf(plan: Plan): Map<string, string> {
  const { unnests, filters } = plan.rows;
  const nodes = [
    ...rootsOf(plan),
    ...unnests.map(({ guard, array }) => onlyIf(guard, array)),
    allOf(filters) ?? [],
  ].flat();
  const shownShape = spelledShape(plan, 'shown');
  const ofShape = Object.entries(spelledShape(plan, 'text')).map(([key, text]) => ({
    text,
    shown: shownShape[key] ?? text,
  }));
  return new Map([...nodes, ...ofShape].map(({ text, shown }) => [text, shown]));
}

function arrayOf({ array, columns, guard }: UnnestPlan, settings: TimeSettings): Expression {
  const guarded = onlyIf(guard, array);
  return columns.length > 0 ? columnsExpression(guarded, columns, settings) : rowExpression(guarded, settings);
}

function namesOf({ field, alias, columns }: UnnestPlan): ElementName[] {
  const ofColumns = columns.flatMap((column) => {
    const path = columns.length > 1 ? [field, column] : [field];
    return [
      { name: [column], path },
      { name: [alias, column], path },
    ];
  });
  return [...ofColumns, { name: [alias], path: [field] }];
}
