import { pointerAt, SqlError } from '../expressions/sql/errors.js';
import { type Computation, hasTypes } from '../jobs/job.js';
import type { Scan } from '../relations/relations.js';
import { compileQuery } from '../sql/compile.js';
import { WINDOW_LENGTHS } from '../windows/kinds.js';
import type { GroupReader } from './group-reader.js';
import { readTimeSettings } from './time-format.js';
import { readQueryWindow } from './window.js';

/** The keys that `sql` takes the place of. */
const REPLACED = ['filter', 'key', 'time', ...['type', ...WINDOW_LENGTHS].map((name) => `window.${name}`)];

/** By group id, the names by which a query's FROM can choose an input: that id, and its stream or topic. */
export type InputNames = Readonly<Record<string, readonly string[]>>;

/** With a table's name after it, the key that says which input that is. */
export const TABLE_INPUT = 'input.';

/** By the name of each table that a query reads, the input that it is, or undefined for all of them. */
export type Tables = ReadonlyMap<string, string | undefined>;

export function isReplacedBySql(key: string): boolean {
  return REPLACED.includes(key) || /^(explode|aggregate)\./.test(key);
}

/** Undefined if the query has a mistake, which is then reported. */
export function readSqlJob(
  group: GroupReader,
  names: InputNames,
): { computation: Computation; tables: Tables } | undefined {
  for (const key of Object.keys(group.pairs).filter(isReplacedBySql))
    if (group.text(key)) group.fault(key, 'sql takes the place of this key; say it in the query, and remove the key');
  const times = readTimeSettings(group);
  // Asked for here, so that it is a known key even if the query has a mistake.
  group.text('window.offset');
  group.prefixed(TABLE_INPUT);
  // Not trimmed, so that lines keep their numbers.
  const query = group.pairs.sql ?? '';
  try {
    const { computation, scans, doubts } = compileQuery(query, (window) => ({
      ...times,
      ...readQueryWindow(group, window),
    }));
    for (const { at, advice, isMistake } of doubts)
      group.warn(
        'sql',
        isMistake ? `${advice}. This is refused unless the table already runs it` : advice,
        pointerAt(query, at),
      );
    // A declared table's name is the query's own, and says nothing against `input`.
    return { computation, tables: tablesOf(scans, hasTypes(computation) && group.text('input') ? {} : names, group) };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    group.fault('sql', error.message, pointerAt(query, error.at));
    return undefined;
  }
}

function tablesOf(scans: readonly Scan[], names: InputNames, group: GroupReader): Tables {
  const given = new Map(group.prefixed(TABLE_INPUT));
  const tables = new Map(
    scans.map((scan) => [scan.table ?? '', given.get(scan.table ?? '') ?? inputOf(scan, names, group.text('input'))]),
  );
  for (const table of given.keys())
    if (!tables.has(table)) group.fault(TABLE_INPUT + table, 'the query reads no such table');
  // Otherwise a misspelt name would count the rows of every input once more.
  const vague = tables.size > 1 && Object.keys(names).length > 1 && scans.find(({ table = '' }) => !tables.get(table));
  if (vague)
    throw new SqlError(
      `this names no input; give one of ${Object.keys(names).join(', ')}, or set ${TABLE_INPUT}${vague.table}`,
      vague.at,
    );
  return tables;
}

function inputOf({ table = '', at }: Scan, names: InputNames, given: string | undefined): string | undefined {
  const matching = Object.keys(names).filter((id) => names[id]?.includes(table));
  const chosen = given ? matching.filter((id) => id.toLowerCase() === given.toLowerCase()) : matching;
  if (matching.length > 0 && chosen.length === 0)
    throw new SqlError(`this names ${matching.join(' and ')}, but input is ${given}; remove input`, at);
  if (chosen.length > 1)
    throw new SqlError(`this names both ${chosen.join(' and ')}; give one of those ids instead`, at);
  return chosen[0];
}
