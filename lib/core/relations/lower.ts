import type { Expression, TimeFormat } from '../expressions/expression.js';
import { rowExpression } from '../expressions/sql/expression.js';
import { isCall } from '../expressions/sql/nodes.js';
import type { Node } from '../expressions/sql/tree.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { Computation } from '../jobs/job.js';
import { plainResults } from '../jobs/results.js';
import { epochReadsOf } from './epoch-reads.js';
import { lowerAggregate } from './lower-aggregate.js';
import { lowerRowColumns } from './lower-row-columns.js';
import { conditionOf, guardedArrayOf, rowStepsOf } from './lower-rows.js';
import { lowerWindow, onClockOf, type WindowSettings } from './lower-window.js';
import { refuseUnrunnable } from './refusals.js';
import { type Aggregation, allIn, chainOf, type Relation, rootsOf } from './relations.js';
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
  const rows = stored?.input ?? (root.kind === 'project' ? root.input : root);
  const [window] = allIn(rows, 'window');
  const times = { ...settings.times, windowTime: window?.time?.text };
  const compile = (node: Node): Expression => rowExpression(node, times);
  const isByArrival = !window?.time || (isCall(window.time, 'proctime') && window.time.args.length === 0);
  const time = isByArrival ? undefined : window.time && onClockOf(window.time, compile, settings.windowTimes.zone);
  // As in Flink, the windows of a declared table are in the job's zone.
  const zone = settings.zone ?? (window?.time?.type && times.zone.name);
  const { windowing, shape } = lowerWindow(window, { ...settings, zone });
  const shown = [...rootsOf(root), ...allIn(rows, 'unnest').map(guardedArrayOf), conditionOf(rows) ?? []].flat();
  const stage = resultsStage(times, settings.windowTimes, windowing);
  return {
    ...(stored ? lowerGrouping(root, stored, compile, stage) : lowerRowColumns(root, times)),
    rowSteps: rowStepsOf(rows, rootsOf(root), times),
    time: time && { value: time, format: settings.timeFormat },
    windowing,
    traits: { selectsColumns: root.kind === 'project', mayChangeWhatIsKept: root.kind === 'project' },
    shape: { time: time?.text ?? '', ...shape },
    shownTexts: new Map(shown.map(({ text, shown }) => [text, shown])),
    epochReads: epochReadsOf(root, compile),
  };
}

function lowerGrouping(
  root: Relation,
  stored: Aggregation,
  compile: (node: Node) => Expression,
  stage: ReturnType<typeof resultsStage>,
): Pick<Lowered, 'key' | 'aggregates' | 'results'> {
  const aggregates = stored.aggregates.map((node) => lowerAggregate(node, compile));
  const results = root.kind === 'project' && lowerResults(root, stored, aggregates, stage);
  const key = stored.key.map(compile);
  return { key, aggregates, results: results || plainResults(key, aggregates) };
}

/** Applies the rewrites, and throws a `SqlError` for the lowest relation that still cannot run. */
export function runnable(given: Relation): Runnable {
  const root = REWRITES.reduce((relation, rewrite) => rewrite(relation), given);
  for (const relation of chainOf(root)) refuseUnrunnable(relation);
  return root as Runnable;
}
