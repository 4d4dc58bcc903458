import { pointerAt, SqlError } from '../expressions/sql/errors.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { Computation } from '../jobs/job.js';
import { type CompiledQuery, compileQuery } from '../sql/compile.js';
import { parseTime, timeParser } from '../time/parse.js';
import { findZone, type Zone } from '../time/zone.js';
import type { Fault } from './faults.js';
import { GroupReader } from './group-reader.js';
import { readTimeFormat } from './time-format.js';
import { readWindow } from './window.js';

/** The keys that `sql` takes the place of. */
const REPLACED = /^(filter|key|time|window\.(type|size|slide|gap)|(explode|aggregate)\..*)$/s;

/** By group id, the names by which a query's FROM can choose an input: that id, and its stream or topic. */
export type InputNames = Readonly<Record<string, readonly string[]>>;

export function isReplacedBySql(key: string): boolean {
  return REPLACED.test(key);
}

/** Undefined if the query has a mistake, which is then reported. `input` is the one that its FROM names, if any. */
export function readSqlJob(
  group: GroupReader,
  names: InputNames,
): { computation: Computation; input: string | undefined } | undefined {
  for (const key of Object.keys(group.pairs).filter(isReplacedBySql))
    if (group.text(key)) group.fault(key, 'sql takes the place of this key; say it in the query, and remove the key');
  const { format, zone } = readTimeFormat(group);
  const settings = settingsIn(zone, format.pattern);
  const alignment = {
    'window.offset': group.text('window.offset') ?? '',
    'window.zone': group.text('window.zone') ?? '',
  };
  const windowZone = (alignment['window.zone'] && findZone(alignment['window.zone'])) || zone;
  // Not trimmed, so that lines keep their numbers.
  const query = group.pairs.sql ?? '';
  try {
    const { table, time, window, shape, doubts, ...parts } = compileQuery(
      query,
      settings,
      settingsIn(windowZone, format.pattern),
    );
    const { windowing, shape: windowShape } = readQueryWindow(group, window, alignment);
    for (const { at, advice, isMistake } of doubts)
      group.warnAt(
        'sql',
        pointerAt(query, at),
        isMistake ? `${advice}. This is refused unless the table already runs it` : advice,
      );
    return {
      computation: {
        ...parts,
        language: 'sql',
        time: time && { value: time, format },
        windowing,
        shape: { ...shape, ...windowShape },
        branchFaults: doubts.filter(({ isMistake }) => isMistake).map(({ advice }) => ({ key: 'sql', advice })),
      },
      input: inputOf(table, names, group.text('input')),
    };
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    group.faultAt('sql', pointerAt(query, error.at), error.message);
    return undefined;
  }
}

/** A query can read other times than its window's, and those need not be in time.format. */
function settingsIn(zone: Zone, pattern: string | undefined): TimeSettings {
  const inPattern = pattern ? timeParser(pattern, zone) : undefined;
  return { zone, parse: (text) => inPattern?.(text) ?? parseTime(text, zone) };
}

/** `alignment` has the job's own keys that still apply to the window. */
function readQueryWindow(
  group: GroupReader,
  window: CompiledQuery['window'],
  alignment: Record<string, string>,
): ReturnType<typeof readWindow> {
  if (alignment['window.offset'] && window?.pairs['window.offset'])
    group.fault('window.offset', 'the query gives an offset too; remove one');
  const faults: Fault[] = [];
  const read = readWindow(new GroupReader(group.id, { ...alignment, ...window?.pairs }, { faults, warnings: [] }));
  for (const { key = '', advice } of faults) {
    if (!alignment[key]) throw new SqlError(advice, window?.at ?? 0);
    group.fault(key, advice.replace(/set window\.type to .*,/, 'use TUMBLE or HOP in the query,'));
  }
  return read;
}

function inputOf(
  { name, at }: CompiledQuery['table'],
  names: InputNames,
  given: string | undefined,
): string | undefined {
  const matching = Object.keys(names).filter((id) => names[id]?.includes(name));
  const chosen = given ? matching.filter((id) => id.toLowerCase() === given.toLowerCase()) : matching;
  if (matching.length > 0 && chosen.length === 0)
    throw new SqlError(`this names ${matching.join(' and ')}, but input is ${given}; remove input`, at);
  if (chosen.length > 1)
    throw new SqlError(`this names both ${chosen.join(' and ')}; give one of those ids instead`, at);
  return chosen[0];
}
