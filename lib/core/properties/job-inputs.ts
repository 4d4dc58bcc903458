import type { Job } from '../jobs/job.js';
import type { Format } from '../records/row.js';
import type { GroupReader } from './group-reader.js';
import { TABLE_INPUT, type Tables } from './sql-job.js';

type Reading = Pick<Job, 'pairs' | 'formats' | 'tableInputs'>;

/** Which inputs a job reads. `formats` has every input of the application, and `tables` those that a query names. */
export function readInputs(
  group: GroupReader,
  tables: Tables = new Map(),
  formats: Readonly<Record<string, Format>>,
): Reading {
  const ids = Object.keys(formats);
  const given = group.oneOf('input', ids);
  const named = [...tables].flatMap(([table, id]) =>
    id ? [[table, group.oneOf(TABLE_INPUT + table, ids) ?? id] as const] : [],
  );
  const inputs = [...tables.keys()].map((table) => new Map(named).get(table) ?? given);
  const isRead = (id: string): boolean => (tables.size > 0 ? inputs : [given]).some((input) => !input || input === id);
  // A stored definition knows no streams or topics, so it is told which inputs the query named.
  const added = named.map(([table, id]) => [tables.size > 1 ? TABLE_INPUT + table : 'input', id]);
  return {
    pairs: added.length > 0 ? { ...group.pairs, ...Object.fromEntries(added) } : group.pairs,
    formats: Object.fromEntries(Object.entries(formats).filter(([id]) => isRead(id))),
    tableInputs: Object.fromEntries([...(given ? [...tables.keys()].map((table) => [table, given]) : []), ...named]),
  };
}
