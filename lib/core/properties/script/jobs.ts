/** `INSERT INTO`, or a last query alone, becomes a `Job.<name>` group. */

import { SqlError } from '../../expressions/sql/errors.js';
import { isCall, isSame } from '../../expressions/sql/nodes.js';
import { runnable } from '../../relations/lower.js';
import { allIn, type Relation } from '../../relations/relations.js';
import { resolveQuery } from '../../sql/resolve.js';
import type { Select, Source, Table } from '../../sql/syntax.js';
import { formatDuration, toMs } from '../../time/duration.js';
import type { JobQuery } from './job-text.js';
import type { Placed } from './options.js';
import type { Yield } from './sinks.js';

export interface ScriptJob extends JobQuery {
  readonly name: string;
  /** The keys that SET gave it. */
  readonly keys: Placed;
  readonly yields: Yield;
  /** Each with the options of any hint. */
  readonly reads: readonly Table[];
}

/** These say how results are stored, so they pass over a job that stores none. */
const FOR_STORED_RESULTS = ['flush', 'stripes', 'index'];

export function scriptJobOf(query: JobQuery, settings: Placed, taken: readonly ScriptJob[]): ScriptJob {
  const { insert } = query;
  const yields = yieldOf(runnable(resolveQuery(insert)));
  const keys: Placed = new Map([...settings].filter(([key]) => yields !== 'rows' || !FOR_STORED_RESULTS.includes(key)));
  const base = keys.get('name')?.value ?? groupNameOf(insert.sink?.name ?? 'sql');
  keys.delete('name');
  let name = base;
  for (let number = 2; taken.some((job) => job.name === name); number++) name = `${base}-${number}`;

  const reads = tablesIn(insert.select);
  const delays = yields === 'windows' ? reads.flatMap((table) => delayOf(table) ?? []) : [];
  if (delays.length > 0 && !keys.has('grace'))
    keys.set('grace', { value: formatDuration(Math.max(...delays)).replace(/^0d$/, '0s'), at: insert.at });
  return { ...query, name, keys, yields, reads };
}

/** A table's name, with only the characters that a group's name can have. */
export function groupNameOf(table: string): string {
  return table
    .replace(/[^\w.-]/g, '_')
    .replace(/^[^A-Za-z\d]/, 't$&')
    .slice(0, 60);
}

function yieldOf(root: Relation): Yield {
  const groupings = allIn(root, 'aggregate').length;
  if (groupings === 0) return 'rows';
  if (allIn(root, 'window').length > 0) return 'windows';
  return groupings > 1 || allIn(root, 'rank').length > 0 ? 'ranked totals' : 'totals';
}

function tablesIn({ from }: Select): Table[] {
  const ofSource = (source: Source): Table[] => {
    if (source.kind === 'window') return ofSource(source.input);
    if (source.kind === 'union') return source.branches.flatMap(({ select }) => tablesIn(select));
    if (source.kind === 'query') return tablesIn(source.select);
    return source.declared ? [source.declared] : [];
  };
  return ofSource(from);
}

/** How far the table's watermark trails its time. Undefined if it does not say. */
function delayOf({ watermark }: Table): number | undefined {
  if (!watermark || isCall(watermark.expression, 'source_watermark')) return undefined;
  const { column, expression } = watermark;
  const [time, delay] = expression.args;
  if (isSame(column, expression)) return 0;
  if (isCall(expression, '-') && isSame(column, time) && delay?.kind === 'interval' && delay.duration.count >= 0)
    return toMs(delay.duration);
  throw new SqlError(
    `write the watermark as ${column.text} - INTERVAL '5' SECOND, which becomes the job's grace`,
    expression.at,
  );
}
