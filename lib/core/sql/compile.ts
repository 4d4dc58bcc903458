import { type Doubt, SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import { listed, type Spelling } from '../expressions/sql/spelling.js';
import { Tokens } from '../expressions/sql/tokens.js';
import type { Computation } from '../jobs/job.js';
import { type LoweringSettings, lower, runnable } from '../relations/lower.js';
import { allIn, type Relation, type Scan, scansOf, type Window } from '../relations/relations.js';
import { divisionDoubts } from './doubts/division.js';
import { elementTimeDoubts } from './doubts/element-time.js';
import { optionDoubts } from './doubts/options.js';
import { streamDoubts } from './doubts/select-stream.js';
import { SQL } from './language.js';
import { parseStatements } from './parse-statements.js';
import { resolveQuery } from './resolve.js';
import type { Insert } from './syntax.js';

/** A job's `sql`, from its text to what it computes. Throws a `SqlError` for the first mistake. */
export function compileQuery(
  query: string,
  settingsFor: (window: Window | undefined) => LoweringSettings,
): { computation: Computation; scans: Scan[]; doubts: Doubt[] } {
  const insert = parseJob(query);
  const { select } = insert;
  const ofStream = streamDoubts(select);
  try {
    const root = runnable(resolveQuery(insert));
    const lowered = lower(root, settingsFor(allIn(root, 'window')[0]));
    // A query with no aggregate is newer than that refusal, so no table runs it already.
    if (lowered.rowColumns && ofStream[0]?.isMistake) throw new SqlError(ofStream[0].advice, ofStream[0].at);
    const doubts = [...ofStream, ...divisionDoubts(root), ...elementTimeDoubts(root), ...optionDoubts(insert)];
    const [shape, shownShape] = [shapeOf(root, 'text'), shapeOf(root, 'shown')];
    const shownParts = Object.entries(shape).map(([key, text]) => [text, shownShape[key] ?? text] as const);
    const computation: Computation = {
      ...lowered,
      language: SQL,
      shape: { ...shape, 'results.span.keys': String(lowered.results.spansKeys), ...lowered.shape },
      shownTexts: new Map([...lowered.shownTexts, ...shownParts]),
      toleratedFaults: doubts.filter(({ isMistake }) => isMistake).map(({ advice }) => ({ key: 'sql', advice })),
    };
    return { computation, scans: scansOf(root), doubts };
  } catch (error) {
    // A keyword that was taken for a field is the likely cause of whatever is then found wrong.
    const [doubt] = ofStream;
    throw doubt && error instanceof SqlError ? new SqlError(doubt.advice, doubt.at) : error;
  }
}

/** The tables and views that it uses may come before the query. */
function parseJob(text: string): Insert {
  if (text.length > SQL_LIMITS.characters)
    throw new SqlError(
      `a query can have ${SQL_LIMITS.characters} characters; split it over two jobs`,
      SQL_LIMITS.characters,
    );
  const tokens = new Tokens(text);
  const [insert, other] = parseStatements(tokens).filter(({ kind }) => kind !== 'table' && kind !== 'view');
  if (!insert) throw tokens.expected('SELECT');
  if (insert.kind === 'insert' && !other) return insert;
  const advice =
    'a job has one query, after any tables and views that it uses; put a whole script in a .sql file, and pass that as the properties';
  throw new SqlError(advice, (insert.kind === 'insert' && other ? other : insert).at);
}

/** What makes several rows of one record: each UNNEST, and the branches of a UNION ALL. */
function multipliersOf(root: Relation, spelling: Spelling): string[] {
  const unions = allIn(root, 'union').map(({ branches }) => {
    const texts = branches.map(({ relation }) =>
      [...allIn(relation, 'scan').map(({ table }) => table), ...multipliersOf(relation, spelling)].join(' '),
    );
    return `(${texts.join(' UNION ALL ')})`;
  });
  // Without the filters below them, since WHERE may change.
  const unnests = allIn(root, 'unnest').map(
    ({ array, columns, keepsEmpty }) =>
      `${keepsEmpty ? 'LEFT JOIN ' : ''}UNNEST(${array[spelling]})${columns.length > 1 ? ` AS ${JSON.stringify(columns)}` : ''}`,
  );
  return [...unions, ...unnests];
}

function shapeOf(root: Relation, spelling: Spelling): Record<string, string> {
  const groupings = allIn(root, 'aggregate');
  return {
    key: listed(groupings[0]?.key ?? [], spelling),
    explode: multipliersOf(root, spelling).join(', '),
    'results.key': listed(groupings.at(-1)?.key ?? [], spelling),
  };
}
