import { isOfWindow, RECORD_FUNCTIONS } from '../expressions/sql/compile.js';
import { SqlError } from '../expressions/sql/errors.js';
import { isCall, isSame, isSameColumn, mapArgs, slot } from '../expressions/sql/nodes.js';
import { type Node, type NodeOf, WINDOW_COLUMNS } from '../expressions/sql/tree.js';
import type { Aggregation } from '../relations/relations.js';
import { isGroupWindowCall } from '../relations/window-calls.js';
import { type Resolved, withoutAggregates } from './scope.js';
import type { SelectList } from './select-list.js';
import type { WindowCall } from './syntax.js';
import { columnOfCall, groupWindowOf, windowOver } from './windows.js';

const MAX_KEY_PARTS = 32;
const MAX_AGGREGATES = 200;

/** Resolves one GROUP BY, and rewrites what stands above it in terms of the slots of its rows. */
export class Grouper {
  private readonly key: readonly Node[];
  private readonly aggregates: NodeOf<'aggregate'>[] = [];
  /** Those that GROUP BY itself asks for. */
  private readonly windows: readonly WindowCall[];

  constructor(
    private readonly input: Resolved,
    private readonly list: SelectList,
  ) {
    const { groups, recordStar, at } = list;
    if (recordStar)
      throw new SqlError(
        'a group has no single record for * to stand for; list the grouped columns and the aggregates',
        recordStar.at,
      );
    const parts = groups.filter((node) => !isOfWindow(node) && !isGroupWindowCall(node));
    this.key = parts
      .filter((node, index) => parts.findIndex((other) => isSame(node, other)) === index)
      .map((node) => withoutAggregates(node, 'GROUP BY'));
    if (this.key.length > MAX_KEY_PARTS) throw new SqlError(`group by at most ${MAX_KEY_PARTS} columns`, at);
    this.windows = groups.filter(isGroupWindowCall).map((node) => groupWindowOf(node, this.key));
    for (const { time } of this.windows) withoutAggregates(time, 'a window');
  }

  /** Replaces each grouped expression and each aggregate by its slot. */
  lift(node: Node): Node {
    const exact = this.key.findIndex((each) => isSame(each, node));
    const part = exact >= 0 ? exact : this.key.findIndex((each) => isSameColumn(each, node));
    if (part >= 0) return slot(part, this.key[part] ?? node, node.at);
    if (node.kind === 'aggregate') return this.liftAggregate(node);
    if (node.kind === 'call' && isGroupWindowCall(node))
      return columnOfCall(node, this.windows[0] ?? this.input.window);
    if (node.kind === 'field' || node.kind === 'slot' || isCall(node, ...RECORD_FUNCTIONS)) throw this.notGrouped(node);
    return mapArgs(node, (arg) => this.lift(arg));
  }

  /** Its aggregates are those that have been lifted. */
  grouped(): Resolved {
    const { input, key, aggregates, windows, list } = this;
    const at = list.groups[0]?.at ?? list.at;
    const isByWindow = windows.length > 0 || list.groups.some(({ kind }) => kind === 'window');
    const windowed = windows.reduce(windowOver, input.relation);
    const relation: Aggregation = { kind: 'aggregate', input: windowed, key, aggregates, isByWindow, at };
    return { ...input, relation, window: windows[0] ?? input.window };
  }

  private liftAggregate(node: NodeOf<'aggregate'>): Node {
    for (const arg of node.args) withoutAggregates(arg, 'an aggregate');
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
