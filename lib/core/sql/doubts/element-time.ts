import type { Doubt } from '../../expressions/sql/errors.js';
import { nodesOf } from '../../expressions/sql/nodes.js';
import { allIn, type Relation } from '../../relations/relations.js';

/** A window is applied before an UNNEST that follows it, so its time cannot see the element, and looks in the record. */
export function elementTimeDoubts(root: Relation): Doubt[] {
  const [[window], unnests] = [allIn(root, 'window'), allIn(root, 'unnest')];
  const fields = window?.time ? nodesOf(window.time).filter((node) => node.kind === 'field') : [];
  return fields
    .filter(({ path }) => path.length > 1 && unnests.some(({ alias }) => alias === path[0]))
    .map(({ shown, path: [alias], at }) => ({
      at,
      isMistake: true,
      advice: `the window comes before the UNNEST, so it cannot see ${shown}; UNNEST first, as in WITH elements AS (SELECT … FROM … CROSS JOIN UNNEST(…) AS ${alias}), and give the window TABLE elements`,
    }));
}
