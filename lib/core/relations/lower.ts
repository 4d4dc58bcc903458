import type { Expression, TimeFormat } from '../expressions/expression.js';
import { SqlError } from '../expressions/sql/errors.js';
import { columnsExpression, rowExpression } from '../expressions/sql/expression.js';
import { allOf, isCall, type Node, onlyIf } from '../expressions/sql/nodes.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { Computation } from '../jobs/job.js';
import { plainResults } from '../jobs/results.js';
import type { ElementName, RowStep } from '../jobs/row-steps.js';
import { epochReadsOf } from './epoch-reads.js';
import { lowerAggregate } from './lower-aggregate.js';
import { lowerWindow, type WindowSettings } from './lower-window.js';
import { refuseUnrunnable } from './refusals.js';
import { type Aggregation, allIn, chainOf, type Relation, rootsOf, type Unnest } from './relations.js';
import { resultsStage } from './results/rows.js';
import { lowerResults } from './results/stage.js';
import { limitToRank } from './rewrites/limit.js';

/** Each turns a feature into relations that a job can run. They are applied in this order. */
const REWRITES: readonly ((root: Relation) => Relation)[] = [limitToRank];

/** Relations that have been rewritten and checked. A job's shape must be taken from these, as a rewrite can add to its key. */
type Runnable = Relation & { readonly isRunnable: true };

/** A job's own keys that apply in either language. */
export interface LoweringSettings extends WindowSettings {
  readonly timeFormat: TimeFormat;
  readonly times: TimeSettings;
  /** For what is worked out from a window's edges alone. */
  readonly windowTimes: TimeSettings;
}

/** Its shape has only the window and the time. How the key and the arrays are spelled depends on the language. */
export type Lowered = Omit<Computation, 'language' | 'toleratedFaults'>;

/**
 * Splits relations at the first aggregate. What is below it runs on rows, that aggregate is what the table stores, and
 * what is above it runs on a window's groups when they are read.
 */
export function lower(root: Runnable, settings: LoweringSettings): Lowered {
  const [stored] = allIn(root, 'aggregate');
  if (!stored)
    throw new SqlError(
      'this query aggregates nothing; add GROUP BY or an aggregate such as count(*), or pass records on with sink.emit: records',
      root.at,
    );

  const [window] = allIn(stored, 'window');
  const times = { ...settings.times, windowTime: window?.time?.text };
  const compile = (node: Node): Expression => rowExpression(node, times);
  const isByArrival = !window?.time || (isCall(window.time, 'proctime') && window.time.args.length === 0);
  const time = isByArrival ? undefined : window.time && compile(window.time);
  const aggregates = stored.aggregates.map((node) => lowerAggregate(node, compile));
  const results =
    root.kind === 'project' && lowerResults(root, stored, aggregates, resultsStage(times, settings.windowTimes));
  const rowSteps = rowStepsOf(stored, times);
  const key = stored.key.map(compile);
  const { windowing, shape } = lowerWindow(window, settings);
  const shown = [...rootsOf(root), ...allIn(stored, 'unnest').map(guardedArrayOf), conditionOf(stored) ?? []].flat();
  return {
    rowSteps,
    key,
    time: time && { value: time, format: settings.timeFormat },
    windowing,
    aggregates,
    results: results || plainResults(key, aggregates),
    traits: { selectsColumns: root.kind === 'project', mayChangeWhatIsKept: root.kind === 'project' },
    shape: { time: time?.text ?? '', ...shape },
    shownTexts: new Map(shown.map(({ text, shown }) => [text, shown])),
    epochReads: epochReadsOf(root, compile),
  };
}

/** Applies the rewrites, and throws a `SqlError` for the lowest relation that still cannot run. */
export function runnable(given: Relation): Runnable {
  const root = REWRITES.reduce((relation, rewrite) => rewrite(relation), given);
  for (const relation of chainOf(root)) refuseUnrunnable(relation);
  return root as Runnable;
}

/** All the filters become one, which comes last. So a row has a number whether or not it passes. */
function rowStepsOf(stored: Aggregation, times: TimeSettings): RowStep[] {
  const steps = chainOf(stored.input).flatMap((relation): RowStep | [] => {
    if (relation.kind === 'scan' || relation.kind === 'window' || relation.kind === 'filter') return [];
    if (relation.kind !== 'unnest') throw new Error(`No row step runs a ${relation.kind}.`);
    const { field, columns } = relation;
    const array = guardedArrayOf(relation);
    const expression = columns.length > 0 ? columnsExpression(array, columns, times) : rowExpression(array, times);
    return { kind: 'unnest', expression, field, names: namesOf(relation) };
  });
  const condition = conditionOf(stored);
  return condition ? [...steps, { kind: 'filter', expression: rowExpression(condition, times) }] : steps;
}

/** What the filters below a relation ask, together. */
function conditionOf(relation: Relation): Node | undefined {
  return allOf(allIn(relation, 'filter').map(({ condition }) => condition));
}

/** A row that fails the filters below an unnest need not hold an array. */
function guardedArrayOf(unnest: Unnest): Node {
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
