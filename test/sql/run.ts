import { mergeStates, stateOf } from '../../lib/core/aggregates/cell.js';
import { PaneFold } from '../../lib/core/ingest/pane-fold.js';
import { Placer } from '../../lib/core/ingest/place.js';
import { ROWS } from '../../lib/core/jobs/job.js';
import { describeFault } from '../../lib/core/properties/faults.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { shardOf } from '../../lib/core/records/shard.js';
import { groupsOf as groupsOfPanes } from '../../lib/core/results/groups.js';
import { groupBy, slices } from '../../lib/core/support/iterate.js';
import { parseJson } from '../../lib/core/values/json.js';

const shard = shardOf('stream', '0');

export const jobOfSql = (sql, pairs = {}) => compileJob('j', { sql, ...pairs }, {});

/** The message for a query that is refused. */
export function faultOf(sql, pairs = {}) {
  try {
    jobOfSql(sql, pairs);
  } catch (error) {
    if (!error.faults) throw error;
    return error.faults.map(describeFault).join('\n');
  }
  return undefined;
}

/** Records are objects, or JSON text where their digits matter. */
export function place(job, records) {
  const placer = new Placer(job);
  const placements = records.map((record, index) => {
    const parsed = parseJson(typeof record === 'string' ? record : JSON.stringify(record));
    const row = { ...parsed, partitionKey: 'p', defaultTimeMs: index };
    return placer.place({ shard, position: String(index + 1), arrivalMs: index }, [row]);
  });
  const placed = placements.flatMap((placement) => placement.placed);
  return { placed, rejects: placements.flatMap(({ rejected }) => rejected) };
}

/** Each key's windows. Panes are folded a few rows at a time and then merged, as if from several batches. */
export async function groupsOf(job, { placed }) {
  const groups = [];
  for (const ofKey of groupBy(placed, ({ key }) => JSON.stringify(key)).values()) {
    const panes = [...groupBy(ofKey, ({ paneStartMs }) => paneStartMs)]
      .sort(([a], [b]) => a - b)
      .map(([startMs, rows]) => {
        const timesMs = job.windowing.gapMs ? rows.map(({ timeMs }) => timeMs) : [startMs];
        const state = slices(rows, Math.ceil(rows.length / 3))
          .map((some) => new PaneFold(job.cells).addAll(some).finish())
          .reduce((a, b) => mergeStates(job.cells, b, a));
        return { key: ofKey[0].key, startMs, firstMs: Math.min(...timesMs), lastMs: Math.max(...timesMs), state };
      });
    for await (const group of groupsOfPanes(job, panes)) groups.push(group);
  }
  return groups;
}

/** A reducer is saved and restored halfway, so every query tests that too. */
export function resultsOf({ results }, groups) {
  if (!results.spansKeys) {
    return groups.flatMap((group) => {
      const row = results.resultOf(group);
      return row ? [{ ...row, span: group.span, rows: stateOf(group.states, ROWS) }] : [];
    });
  }
  const windows = [...groupBy(groups, ({ span }) => span.startMs)].sort(([a], [b]) => a - b);
  return windows.flatMap(([, ofWindow]) => {
    const { span } = ofWindow[0];
    let reducer = results.reducer(span);
    for (const [index, { key, states }] of ofWindow.entries()) {
      if (index === ofWindow.length >> 1) reducer = results.restore(span, reducer.save());
      reducer.add(key, states);
    }
    const { rows, results: found } = reducer.finish();
    return found.map((row) => ({ ...row, span, rows }));
  });
}

export async function runJob(job, records) {
  const rows = place(job, records);
  const results = resultsOf(job, await groupsOf(job, rows));
  const values = results.map(({ exact }) =>
    Object.fromEntries(Object.entries(exact).map(([name, json]) => [name, JSON.parse(json)])),
  );
  return { job, results, values, rejects: rows.rejects };
}

export const run = (sql, records, pairs = {}) => runJob(jobOfSql(sql, pairs), records);
