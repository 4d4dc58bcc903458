import { isDeepStrictEqual } from 'node:util';
import { answerOf, HAVINGS, spansKeys } from '../queries.js';
import { idOfResult } from './windows.js';

const iso = (timeMs) => (timeMs === null ? null : new Date(timeMs).toISOString());

/** In a query, a time outside the years 0 to 9999 is null. */
const inSql = (time) => (/^[+-]/.test(time) ? null : time);

/** The naive windows, in sets whose results are worked out together: one key's window, or a window over all keys. */
function unitsOf(job, windows) {
  const units = new Map();
  for (const window of windows) {
    const id = unitIdOf(job, window.key, iso(window.startMs));
    units.set(id, [...(units.get(id) ?? []), window]);
  }
  return units;
}

const unitIdOf = (job, key, start) => (spansKeys(job) ? String(start) : `${key} ${start}`);
const rowsIn = (groups) => groups.flatMap(({ rows }) => rows);

/** Whether a line, or the lack of one, is what a definition gives for a key. */
function agrees(definition, groups, key, line) {
  const wanted = answerOf(definition, groups).find((result) => result.key === key);
  if (!wanted || !line?.values) return !wanted && !line?.values;
  const { window_start = null, window_end = null, ...values } = line.values;
  const span = [iso(groups[0].startMs), iso(groups[0].endMs)];
  return isDeepStrictEqual(
    [line.rows, values, [line.start, line.end], [window_start, window_end]],
    [rowsIn(groups).length, wanted.values, span, span.map(inSql)],
  );
}

/** Says how lines differ from the query's answer, if they do. Each may follow any of `definitionsFor(its rows)`. */
export function differenceFromAnswer(job, lines, windows, definitionsFor) {
  const units = unitsOf(job, windows);
  const unitOf = ({ key, start }) => unitIdOf(job, key[0], start);
  const stray = lines.find((line) => !units.has(unitOf(line)));
  if (stray) return `${job.name} has ${idOfResult(stray)}, which is no window`;

  for (const [id, groups] of units) {
    const definitions = definitionsFor(rowsIn(groups));
    const held = new Map(lines.filter((line) => unitOf(line) === id).map((line) => [line.key[0], line]));
    const answer = answerOf(definitions.at(-1), groups);
    const wrong = [...held.keys(), ...answer.map(({ key }) => key)].find(
      (key) => !definitions.some((definition) => agrees(definition, groups, key, held.get(key))),
    );
    if (wrong === undefined) continue;
    const [got, wanted] = [held.get(wrong), answer.find(({ key }) => key === wrong)];
    return `${job.name} (${job.window}, ${job.query}) has ${shown(got)} for ${wrong} in ${id}, not ${shown(wanted)} of ${rowsIn(groups).length} rows`;
  }
  return undefined;
}

const shown = (line) => (line ? JSON.stringify({ rows: line.rows, values: line.values }) : 'nothing');

/** A window follows a new query only with its next row, so it may keep any that was in use once its last row came. */
export function definitionsSince({ properties, scenario, backfills }, job, counted) {
  return (rows) => {
    const lastMs = Math.max(...rows.map(({ entry }) => entry.putMs));
    // A batch is finished under the definition of its first try, however late.
    const unfinished = counted.filter(({ entry }) => entry.doneMs >= lastMs - scenario.writerTimeoutMs);
    const firstTriesMs = scenario.outputs.includes('updates')
      ? unfinished.map(({ entry }) => entry.tries[0].startMs)
      : [];
    const runsMs = backfills.runsOf(job.name).flatMap(({ startMs, endMs }) => (endMs >= lastMs ? startMs : []));
    const fromMs = Math.min(lastMs, ...firstTriesMs, ...runsMs) - scenario.emitterTimeoutMs - scenario.maxAgeMs;
    return properties.definitionsDuring(job.name, fromMs, Infinity).filter(Boolean);
  };
}

/** A result that never qualified is never sent, neither with values nor as a retraction. */
export function checkOnlyQualified(world, job, sent, rows, windows) {
  const definitions = world.properties.definitionsDuring(job.name, 0, Infinity).filter(Boolean);
  const units = unitsOf(job, windows);
  const lines = sent.map(({ result }) => result);
  for (const [index, line] of lines.entries()) {
    if (!line.values) world.count(spansKeys(job) ? 'retractionAcrossKeys' : 'retraction');
    const groups = units.get(unitIdOf(job, line.key[0], line.start)) ?? [];
    // Only a line that holds every row can be worked out again.
    const isWrong =
      line.rows === rowsIn(groups).length && !definitions.some((each) => agrees(each, groups, line.key[0], line));
    if (isWrong || !mayBeSent(world, definitions, line, lines.slice(0, index), rows))
      world.fail('a result that never qualified is never sent', `${job.name} ${idOfResult(line)} ${shown(line)}`);
  }
}

function mayBeSent({ scenario }, definitions, line, earlier, rows) {
  const isInside = (timeMs) => !line.start || (timeMs >= Date.parse(line.start) && timeMs < Date.parse(line.end));
  const isReplaced = ({ key, start, values }) =>
    values &&
    key[0] === line.key[0] &&
    (definitions[0].window === 'session' ? isInside(Date.parse(start)) : start === line.start);
  if (spansKeys(definitions[0])) return Boolean(line.values) || earlier.some(isReplaced);
  // A result is recorded before it is sent, so only a fault can bring a retraction with nothing to take back.
  if (scenario.gentle && !line.values) return earlier.some(isReplaced);
  const own = rows.filter(({ key, timeMs }) => key === line.key[0] && isInside(timeMs));
  return definitions.some(({ having }) => !having || HAVINGS[having].mayHaveHeld(own));
}
