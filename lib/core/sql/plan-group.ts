import { RECORD_FUNCTIONS } from '../expressions/sql/compile.js';
import { SqlError } from '../expressions/sql/errors.js';
import {
  findNode,
  isCall,
  isSame,
  listed,
  makeNode,
  mapArgs,
  type Node,
  type NodeOf,
  nodesOf,
  WINDOW_COLUMNS,
} from '../expressions/sql/nodes.js';
import type { GroupStep, Relation, ResultsPlan } from './plan.js';
import { isSameColumn } from './scope.js';
import type { SelectList } from './select-list.js';
import type { WindowCall } from './syntax.js';
import { columnOfCall, groupWindowOf, isGroupWindowCall } from './windows.js';

const MAX_KEY_PARTS = 32;
const MAX_AGGREGATES = 200;

export const ONE_WINDOW =
  'a job has one window; roll its results up with query --every, or add a job with the longer window';

/** Checks an expression that is worked out once for each row. `place` is where it stands, for the message. */
export function perRow(node: Node, place: string): Node {
  refuseAggregates(node, place);
  // A row is added to one pane, which several windows may share.
  const edge = nodesOf(node).find((each) => each.kind === 'window' || isGroupWindowCall(each));
  if (!edge) return node;
  throw new SqlError(
    `a row does not know its window yet, so ${place} cannot use ${edge.shown}; use it in SELECT or HAVING, outside any aggregate`,
    edge.at,
  );
}

function refuseAggregates(node: Node, place: string): Node {
  const found = findNode(node, 'aggregate', 'rank');
  if (found)
    throw new SqlError(`${place} cannot use ${found.shown}; work it out in a subquery, and use its column`, found.at);
  return node;
}

/** Whether an expression has one value for a whole window, such as `window_start`. */
export function isOfWindow(node: Node): boolean {
  const nodes = nodesOf(node);
  const readsRow = (each: Node): boolean =>
    ['field', 'slot', 'aggregate', 'rank'].includes(each.kind) || isCall(each, ...RECORD_FUNCTIONS);
  return nodes.some(({ kind }) => kind === 'window') && !nodes.some(readsRow);
}

/** Results that depend on other keys are worked out one window at a time. `clause` is what lists `nodes`. */
export function requireOneWindow(
  window: WindowCall | undefined,
  nodes: readonly Node[],
  clause: string,
  at: number,
): void {
  if (window?.name === 'session')
    throw new SqlError(
      'each key has sessions of its own, so they cannot be ranked or grouped across keys; use TUMBLE or HOP, or query --top',
      at,
    );
  if (window && !nodes.some(({ kind }) => kind === 'window'))
    throw new SqlError(
      `results are worked out for one window at a time; add window_start and window_end to ${clause}`,
      at,
    );
}

/** Plans one GROUP BY, and rewrites what stands above it in terms of the slots of its rows. */
export class Grouper {
  private readonly key: readonly Node[];
  private readonly aggregates: NodeOf<'aggregate'>[] = [];
  private readonly window: WindowCall | undefined;

  constructor(
    private readonly input: Relation,
    { groups, recordStar, at }: SelectList,
  ) {
    if (recordStar)
      throw new SqlError(
        'a group has no single record for * to stand for; list the grouped columns and the aggregates',
        recordStar.at,
      );
    const parts = groups.filter((node) => !isOfWindow(node) && !isGroupWindowCall(node));
    this.key = parts
      .filter((node, index) => parts.findIndex((other) => isSame(node, other)) === index)
      .map((node) => this.checked(node, 'GROUP BY'));
    if (this.key.length > MAX_KEY_PARTS) throw new SqlError(`group by at most ${MAX_KEY_PARTS} columns`, at);
    this.window = this.windowOf(groups, groups[0]?.at ?? at);
  }

  /** Replaces each grouped expression and each aggregate by its slot. */
  lift(node: Node): Node {
    const exact = this.key.findIndex((each) => isSame(each, node));
    const part = exact >= 0 ? exact : this.key.findIndex((each) => isSameColumn(each, node));
    if (part >= 0) return slot(part, this.key[part] ?? node, node.at);
    if (node.kind === 'aggregate') return this.liftAggregate(node);
    if (node.kind === 'call' && isGroupWindowCall(node)) return columnOfCall(node, this.window);
    if (node.kind === 'field' || node.kind === 'slot' || isCall(node, ...RECORD_FUNCTIONS)) throw this.notGrouped(node);
    return mapArgs(node, (arg) => this.lift(arg));
  }

  /** To be called once all is lifted, since only then are the aggregates known. */
  grouped(): Relation & { readonly results: ResultsPlan } {
    const { input, key, aggregates, window } = this;
    const step: GroupStep = { kind: 'group', key, aggregates };
    const slots = key.length + aggregates.length;
    const results = input.results
      ? { ...input.results, steps: [...input.results.steps, step], slots }
      : { grouping: step, steps: [], slots };
    return { ...input, rows: { ...input.rows, window }, results };
  }

  private checked(node: Node, place: string): Node {
    return this.input.results ? refuseAggregates(node, place) : perRow(node, place);
  }

  private windowOf(groups: readonly Node[], at: number): WindowCall | undefined {
    const { rows, results } = this.input;
    const [call, second] = groups.filter(isGroupWindowCall);
    if (second || (call && (results || rows.window))) throw new SqlError(ONE_WINDOW, (second ?? call)?.at ?? at);
    if (call) {
      const window = groupWindowOf(call, this.key);
      if (!window)
        throw new SqlError("group by the window itself, as in TUMBLE(placed_at, INTERVAL '1' MINUTE)", call.at);
      return { ...window, time: perRow(window.time, 'a window') };
    }
    if (results) requireOneWindow(rows.window, groups, 'GROUP BY', at);
    else this.checkTableWindow(groups, at);
    return rows.window;
  }

  private checkTableWindow(groups: readonly Node[], at: number): void {
    const { window } = this.input.rows;
    if (!window) return;
    if (!groups.some(({ kind }) => kind === 'window'))
      throw new SqlError('add window_start and window_end to GROUP BY; for a total, remove the window', at);
    const within = (some: readonly Node[], all: readonly Node[]): boolean =>
      some.every((node) => all.some((other) => isSameColumn(node, other)));
    if (window.name !== 'session' || (within(window.partition, this.key) && within(this.key, window.partition))) return;
    const advice =
      this.key.length > 0 ? `write PARTITION BY (${listed(this.key, 'shown')}) after the table` : 'group by them too';
    throw new SqlError(`sessions are by key, so PARTITION BY must name the grouped columns; ${advice}`, window.at);
  }

  private liftAggregate(node: NodeOf<'aggregate'>): Node {
    for (const arg of node.args) this.checked(arg, 'an aggregate');
    const known = this.aggregates.findIndex((each) => isSame(each, node));
    const index = known < 0 ? this.aggregates.push(node) - 1 : known;
    if (index >= MAX_AGGREGATES)
      throw new SqlError(`a SELECT can have ${MAX_AGGREGATES} aggregates; split them over two jobs`, node.at);
    return slot(this.key.length + index, this.aggregates[index] ?? node, node.at);
  }

  private notGrouped({ shown, at }: Node): SqlError {
    if (WINDOW_COLUMNS.some((column) => column === shown))
      return new SqlError(
        `${shown} needs a window, as in FROM TUMBLE(TABLE t, DESCRIPTOR(time), INTERVAL '1' MINUTE)`,
        at,
      );
    return new SqlError(
      `${shown} can differ within a group; add it to GROUP BY, or put it in an aggregate such as max(${shown})`,
      at,
    );
  }
}

export function slot(index: number, source: Node, at: number): Node {
  return makeNode({ kind: 'slot', index, source }, [], at);
}
