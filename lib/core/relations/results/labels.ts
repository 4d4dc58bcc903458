import { nodesOf } from '../../expressions/sql/nodes.js';
import { type Node, partitionByOf } from '../../expressions/sql/tree.js';
import type { Label, Ranking } from '../../jobs/results.js';
import { type Aggregation, slotsOf } from '../relations.js';
import { limitOf } from './rank.js';
import type { ResultStep } from './rows.js';

/**
 * The row numbers that tell results apart, by their slots. `steps` are those after the `outermost` grouping. A rank that
 * ties can share does not count, and nor does one whose partition is more than the window and parts of the key.
 */
export function rankingsOf(outermost: Aggregation, steps: readonly ResultStep[]): Map<number, Ranking> {
  const rankings = new Map<number, Ranking>();
  for (const [index, step] of steps.entries()) {
    if (step.kind !== 'rank' || step.rank.name !== 'row_number') continue;
    const partition = partitionByOf(step.rank).filter((node) => slotsIn(node).length > 0);
    const keyParts = partition.flatMap((node) => (node.kind === 'slot' ? node.index : []));
    if (keyParts.length === partition.length && keyParts.every((part) => part < outermost.key.length))
      rankings.set(slotsOf(step.input), { keyParts, limit: limitOf(step, steps.slice(index + 1)) });
  }
  return rankings;
}

/** Undefined if the column reads an aggregate, or a rank that is not among `rankings`. */
export function labelOf(node: Node, outermost: Aggregation, rankings: ReadonlyMap<number, Ranking>): Label | undefined {
  const slots = slotsIn(node);
  const keyParts = slots.filter((slot) => slot < outermost.key.length);
  const read = slots.flatMap((slot) => rankings.get(slot) ?? []);
  if (keyParts.length + read.length < slots.length) return undefined;
  return { keyParts, rankings: read, readsWindow: nodesOf(node).some(({ kind }) => kind === 'window') };
}

function slotsIn(node: Node): number[] {
  return nodesOf(node).flatMap((each) => (each.kind === 'slot' ? each.index : []));
}
