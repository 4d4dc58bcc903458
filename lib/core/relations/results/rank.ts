import { compileNode, type Stage } from '../../expressions/sql/compile.js';
import { SQL_LIMITS, SqlError } from '../../expressions/sql/errors.js';
import { conjunctsOf } from '../../expressions/sql/nodes.js';
import { type Node, orderByOf, partitionByOf, type RankName } from '../../expressions/sql/tree.js';
import { isNumber, plainText, toInteger } from '../../expressions/sql/values.js';
import type { Key } from '../../jobs/key.js';
import { compareText } from '../../support/text.js';
import { Top } from '../../support/top.js';
import type { Span } from '../../windows/windowing.js';
import { type Rank, slotsOf } from '../relations.js';
import {
  type Accumulator,
  compileOrder,
  type GroupRow,
  loadValue,
  orderOfKey,
  type ResultStep,
  type SavedValue,
  saveValue,
} from './rows.js';

interface Ranking {
  readonly name: RankName;
  /** The highest rank that a later filter can let through. */
  readonly limit: number;
  rankedWithin(row: GroupRow): Key;
  orderOf(row: GroupRow): string;
}

interface Candidate {
  readonly row: GroupRow;
  readonly order: string;
  readonly tieBreak: string;
}

const byOrder = (a: Candidate, b: Candidate): number => compareText(a.order, b.order);
const byTieBreak = (a: Candidate, b: Candidate): number => compareText(a.tieBreak, b.tieBreak);

/** `later` is the steps that follow it. */
export function compileRank(
  step: Rank,
  later: readonly ResultStep[],
  stage: Stage<GroupRow>,
): (span: Span) => Accumulator {
  const { rank } = step;
  const partition = partitionByOf(rank).map((node) => compileNode(node, stage));
  const ranking: Ranking = {
    name: rank.name,
    limit: limitOf(step, later),
    rankedWithin: (row) =>
      partition.map((evaluate) => evaluate(row)).map((value) => (value === null ? null : plainText(value))),
    orderOf: compileOrder(orderByOf(rank), stage),
  };
  return (span) => new TopRows(ranking, span);
}

/** The highest rank that the steps after it can let through. */
export function limitOf({ rank, input }: Rank, later: readonly ResultStep[]): number {
  let limit = Infinity;
  for (const step of later) {
    if (step.kind !== 'filter') break;
    for (const condition of conjunctsOf(step.condition))
      limit = Math.min(limit, highestAllowed(condition, slotsOf(input)));
  }
  if (limit <= SQL_LIMITS.rank) return limit;
  if (limit < Infinity)
    throw new SqlError(`top-N and LIMIT keep at most ${SQL_LIMITS.rank} results; ask for fewer`, rank.at);
  throw new SqlError(
    'a rank needs an upper limit, such as QUALIFY rn <= 10, or WHERE rn <= 10 in an outer SELECT',
    rank.at,
  );
}

/** The highest value of the slot at `index` for which the condition can hold, as far as can be told. */
function highestAllowed(condition: Node, index: number): number {
  if (condition.kind !== 'call') return Infinity;
  const isRank = (node: Node | undefined): boolean => node?.kind === 'slot' && node.index === index;
  const [first, ...rest] = condition.args;
  if (isRank(first) && ['<', '<=', '=', 'BETWEEN', 'IN'].includes(condition.name)) return highestOf(rest);
  return first && isRank(rest[0]) && ['>', '>=', '='].includes(condition.name) ? highestOf([first]) : Infinity;
}

function highestOf(nodes: readonly Node[]): number {
  return nodes.reduce(
    (most, node) => Math.max(most, node.kind === 'literal' && isNumber(node.value) ? toInteger(node.value) : Infinity),
    0,
  );
}

class TopRows implements Accumulator {
  /** By the order text of their keys. */
  private readonly partitions = new Map<string, Top<Candidate>>();

  constructor(
    private readonly ranking: Ranking,
    private readonly span: Span,
  ) {}

  add(row: GroupRow): void {
    const { name, limit, rankedWithin, orderOf } = this.ranking;
    const id = orderOfKey(rankedWithin(row));
    const top = this.partitions.get(id) ?? new Top<Candidate>(limit, byOrder, byTieBreak, name);
    this.partitions.set(id, top);
    top.add({ row, order: orderOf(row), tieBreak: orderOfKey(row.key) });
  }

  rows(): GroupRow[] {
    return [...this.partitions]
      .sort(([a], [b]) => compareText(a, b))
      .flatMap(([, top]) => top.ranked().map(({ item: { row }, rank }) => ({ ...row, slots: [...row.slots, rank] })));
  }

  save(): string {
    return JSON.stringify(this.rows().map(({ key, slots }) => [key, slots.slice(0, -1).map(saveValue)]));
  }

  load(saved: string): void {
    const rows: [Key, SavedValue[]][] = JSON.parse(saved);
    for (const [key, slots] of rows) this.add({ key, span: this.span, slots: slots.map(loadValue) });
  }
}
