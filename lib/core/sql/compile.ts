import { type Doubt, SqlError } from '../expressions/sql/errors.js';
import { listed, type Spelling } from '../expressions/sql/nodes.js';
import type { Computation } from '../jobs/job.js';
import { type LoweringSettings, lower, runnable } from '../relations/lower.js';
import { allIn, type Relation, type Scan, type Window } from '../relations/relations.js';
import { divisionDoubts } from './doubts/division.js';
import { elementTimeDoubts } from './doubts/element-time.js';
import { streamDoubts } from './doubts/select-stream.js';
import { SQL } from './language.js';
import { parseQuery } from './parse.js';
import { resolveQuery } from './resolve.js';

/** A query, from its text to what it computes. Throws a `SqlError` for the first mistake. */
export function compileQuery(
  query: string,
  settingsFor: (window: Window | undefined) => LoweringSettings,
): { computation: Computation; scan: Scan | undefined; doubts: Doubt[] } {
  const select = parseQuery(query);
  const ofStream = streamDoubts(select);
  try {
    const root = runnable(resolveQuery(select));
    const lowered = lower(root, settingsFor(allIn(root, 'window')[0]));
    const doubts = [...ofStream, ...divisionDoubts(root), ...elementTimeDoubts(root)];
    const [shape, shownShape] = [shapeOf(root, 'text'), shapeOf(root, 'shown')];
    const shownParts = Object.entries(shape).map(([key, text]) => [text, shownShape[key] ?? text] as const);
    const computation: Computation = {
      ...lowered,
      language: SQL,
      shape: { ...shape, 'results.span.keys': String(lowered.results.spansKeys), ...lowered.shape },
      shownTexts: new Map([...lowered.shownTexts, ...shownParts]),
      toleratedFaults: doubts.filter(({ isMistake }) => isMistake).map(({ advice }) => ({ key: 'sql', advice })),
    };
    return { computation, scan: allIn(root, 'scan')[0], doubts };
  } catch (error) {
    // A keyword that was taken for a field is the likely cause of whatever is then found wrong.
    const [doubt] = ofStream;
    throw doubt && error instanceof SqlError ? new SqlError(doubt.advice, doubt.at) : error;
  }
}

function shapeOf(root: Relation, spelling: Spelling): Record<string, string> {
  const groupings = allIn(root, 'aggregate');
  return {
    key: listed(groupings[0]?.key ?? [], spelling),
    // Without the filters below them, since WHERE may change.
    explode: allIn(root, 'unnest')
      .map(
        ({ array, columns }) =>
          `UNNEST(${array[spelling]})${columns.length > 1 ? ` AS ${JSON.stringify(columns)}` : ''}`,
      )
      .join(', '),
    'results.key': listed(groupings.at(-1)?.key ?? [], spelling),
  };
}
