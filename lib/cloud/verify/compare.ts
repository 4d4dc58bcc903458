import {
  type Cell,
  mergeStates,
  type Occurrence,
  type SetCell,
  type States,
  stateOf,
} from '../../core/aggregates/cell.js';
import { isFirstOrLast, withoutRowNumber } from '../../core/aggregates/extremes.js';
import { FIRST_EVENT, type Job, LAST_EVENT, ROWS, setCellsOf } from '../../core/jobs/job.js';
import { abs, type Decimal, ONE } from '../../core/values/decimal.js';
import type { CheckedPane } from './checked-pane.js';

/** A pane's two sides, and the attributes in which they differ. */
export interface Sides {
  readonly table: States;
  readonly stream: States;
  readonly differing: readonly string[];
}

/** One value of a window, on each side, as JSON text. */
export interface ComparedValue {
  readonly name: string;
  readonly table: string;
  readonly stream: string;
  /** It may be true of equal texts, as when two sets have the same size and other members. */
  readonly differs: boolean;
}

const MAGNITUDE = '_magnitude.';

/**
 * Rounding errors are in proportion to the size of what was added, which may be far above that of the total. So for
 * each cell in floating point, the job gets one more, which adds up the absolute values.
 */
export function withMagnitudes<J extends Job>(job: J): J {
  const magnitudes = job.cells.flatMap((cell): Cell[] => {
    if (cell.kind !== 'blob' || !cell.isClose) return [];
    const attribute = MAGNITUDE + cell.attribute;
    const add = (state: unknown, value: Decimal, at: Occurrence): unknown => cell.add(state, abs(value), at);
    return [{ ...cell, attribute, add }];
  });
  return { ...job, cells: [...job.cells, ...magnitudes] };
}

export function sidesOf(job: Job, pane: CheckedPane): Sides {
  const stream = pane.recomputed.finish();
  const table = new Map(pane.stored);
  for (const cell of setCellsOf(job)) table.set(cell.attribute, membersUpToMark(cell, pane, stream));
  const differing = job.cells.filter((cell) => !isSame(cell, table, stream)).map(({ attribute }) => attribute);
  return { table, stream, differing };
}

/** The stored members, less those that only a row past the pane's mark accounts for. */
function membersUpToMark(cell: SetCell, { members, later }: CheckedPane, stream: States): Set<string> {
  const [expected, early] = [stateOf(stream, cell), later ? stateOf(later.finish(), cell) : new Set<string>()];
  return new Set([...(members.get(cell.attribute) ?? [])].filter((each) => expected.has(each) || !early.has(each)));
}

function isSame(cell: Cell, table: States, stream: States): boolean {
  if (cell.kind === 'set') {
    const [stored, expected] = [stateOf(table, cell), stateOf(stream, cell)];
    return stored.size === expected.size && [...stored].every((member) => expected.has(member));
  }
  const [stored, expected] = [stateOf<unknown>(table, cell), stateOf<unknown>(stream, cell)];
  // The rows of a retried reject may be numbered from a higher start. That keeps their order, so it changes no result.
  if (isFirstOrLast(cell) && typeof stored === 'string' && typeof expected === 'string')
    return withoutRowNumber(stored) === withoutRowNumber(expected);
  if (cell.kind !== 'blob') return stored === expected;
  if (cell.isClose) return cell.isClose(stored, expected, stream.get(MAGNITUDE + cell.attribute));
  return Buffer.compare(cell.encode(stored), cell.encode(expected)) === 0;
}

/** A window's stored values. A query's results follow from these alone, whether or not they span keys. */
export function valuesOf(job: Job, panes: readonly Sides[]): ComparedValue[] {
  const differing = new Set(panes.flatMap((pane) => pane.differing));
  const [table, stream] = [merged(job, panes, 'table'), merged(job, panes, 'stream')];
  const compared = (name: string, cells: readonly Cell[], textOf: (states: States) => string): ComparedValue => ({
    name,
    table: textOf(table),
    stream: textOf(stream),
    differs: cells.some(({ attribute }) => differing.has(attribute)),
  });
  const timeOf = (ms: Decimal | null): string => JSON.stringify(ms === null ? null : new Date(Number(ms / ONE)));
  const edges = job.windowing.gapMs !== undefined ? { 'first event': FIRST_EVENT, 'last event': LAST_EVENT } : {};
  return [
    compared('rows', [ROWS], (states) => String(stateOf(states, ROWS))),
    ...Object.entries(edges).map(([name, cell]) => compared(name, [cell], (states) => timeOf(stateOf(states, cell)))),
    ...job.aggregates.map(({ label, cells, finish }) =>
      compared(label, cells, (states) => finish((cell) => stateOf(states, cell))),
    ),
  ];
}

function merged(job: Job, panes: readonly Sides[], side: 'table' | 'stream'): States {
  const all = panes.map((pane) => pane[side]);
  // Sets are joined in one go, since a merge copies them.
  const others = job.cells.filter(({ kind }) => kind !== 'set');
  const states = new Map(all.reduce<States>((a, b) => mergeStates(others, a, b), new Map()));
  for (const cell of setCellsOf(job))
    states.set(cell.attribute, new Set(all.flatMap((each) => [...stateOf(each, cell)])));
  return states;
}
