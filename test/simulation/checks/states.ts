import { stateUnder } from '../jobs.js';

/**
 * The ways in which a job may leave a record. Each way has, for each row, the states that the row may be in.
 * `isIdTaken` says whether another row with a row's id was counted.
 */
export function allowedStates(world, name, entry, isIdTaken) {
  const isFile = entry.shard.kind === 'file';
  const under = (job, row) => stateOfRow(job, entry, row, isIdTaken(row));

  const retries = definitionsOfRuns(world, name, 'rejects');
  const withRetries = (row) => (state) => {
    if (state !== 'rejected' || retries.length === 0) return [state];
    // The last retry leaves on the list only what does not fit.
    return [...retries.map((job) => under(job, row)).filter((each) => each !== state), under(retries.at(-1), row)];
  };
  const wayOf = (jobs) => entry.rows.map((row) => jobs.map((job) => under(job, row)).flatMap(withRetries(row)));

  if (!isFile) return definitionsOfRecord(world, name, entry).map((job) => wayOf([job]));
  // Runs with different cuts can each give some rows of a record.
  const given = definitionsOfRuns(world, name, 'files');
  return [wayOf(given.length > 0 ? given : [undefined])];
}

/** A file's rows arrive as they are read, and are never late. */
function stateOfRow(job, { shard, arrivalMs }, row, isIdTaken) {
  return stateUnder(job && shard.kind === 'file' ? { ...job, latenessMs: Infinity } : job, row, arrivalMs, isIdTaken);
}

/** Whether a row may have come by a backfill, and so after its window was complete. */
export function mayBeBackfilled(world, name, entry, row) {
  const hasRun = (source) => world.backfills.runsOf(name, source).length > 0;
  if (entry.shard.kind === 'file' || (entry.shard.kind === 'kinesis' && hasRun('stream'))) return true;
  if (world.code.mayHaveRejected(entry)) return true;
  const isRejected = (job) => stateUnder(job, row, entry.arrivalMs) === 'rejected';
  return hasRun('rejects') && definitionsAtTries(world, name, entry).some(isRejected);
}

/** Undefined stands for a job that was not running. After a backfill from the stream, it must have been stopped. */
function definitionsOfRecord(world, name, entry) {
  const live = definitionsAtTries(world, name, entry);
  const backfilled = entry.shard.kind === 'kinesis' ? definitionsOfRuns(world, name, 'stream') : [];
  if (backfilled.length === 0) return live;
  const history = world.properties.definitionsDuring(name, 0, Math.max(...entry.tries.map(({ endMs }) => endMs)));
  const wasStopped = history.some((job, index) => !job && history[index - 1]);
  return [...live.filter((job) => job || wasStopped), ...backfilled];
}

/** Those in force at a try that began before the record was first reported as done. Later tries are replays. */
function definitionsAtTries({ properties, scenario }, name, { tries }) {
  // A container that keeps its reading follows the table, which a slow invocation may have written to last.
  const staleMs = scenario.maxAgeMs > 0 ? scenario.maxAgeMs + scenario.emitterTimeoutMs : 0;
  return tries.flatMap(({ startMs, endMs }) => properties.definitionsDuring(name, startMs - staleMs, endMs));
}

/** Those that backfills from a source may have run, oldest first. */
function definitionsOfRuns({ properties, backfills }, name, source) {
  const runs = backfills.runsOf(name, source);
  // A job that has been removed is backfilled as the table last saw it.
  const since = ({ startMs, endMs }) =>
    properties.definitionsDuring(name, startMs, endMs).every(Boolean) ? startMs : 0;
  return runs.flatMap((run) => properties.definitionsDuring(name, since(run), run.endMs)).filter(Boolean);
}
