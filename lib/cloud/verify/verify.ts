import pMap from 'p-map';
import { jobOf } from '../../core/catalog/definition.js';
import { requireStoredResults, type StoredJob } from '../../core/jobs/job.js';
import { type Application, inputsOf, readTableOnly } from '../../core/properties/application.js';
import { type CustomCode, refuseOtherVersion } from '../../core/records/custom.js';
import { readBackfillHistory } from '../backfill/history.js';
import { unfinishedBackfills } from '../backfill/runs.js';
import { panesFor, type Query, rangeOf } from '../read/query.js';
import { definitionIn, readCatalog } from '../store/catalog.js';
import type { Table } from '../store/table.js';
import type { CheckedPane, VerifiedScope } from './checked-pane.js';
import { withMagnitudes } from './compare.js';
import { gapsOfBackfills, gapsOfShard, isTrimmed } from './gaps.js';
import { Recomputer, type ShardRead } from './recompute.js';
import { countedShards, SHARDS_AT_ONCE } from './shards.js';
import { readStoredPanes } from './stored-panes.js';
import { type Verdict, verdictsOf } from './verdicts.js';
import { waitingNotes } from './waiting.js';

const BACKFILLING =
  'A backfill of this job is running, or did not finish. Let it finish or run it again, and then verify.';
const PARTLY_ADDED =
  'A backfill of files or rejects is running, or did not finish. Rows that it has yet to add are left out on both sides.';
const CHANGED =
  'the job was changed or stopped after it counted some of these rows, and verify uses its present definition';
const AHEAD =
  'if release 0.2 or earlier wrote it, a record that has left the stream may have had an event time as late as this';

export interface VerifyRequest extends Pick<Query, 'job' | 'from' | 'to'> {
  readonly table: Table;
  /** Only for its streams and connections. The job's definition is the table's. */
  readonly application: Application;
  readonly code: CustomCode;
  /** Called with the number of records that have just been read. */
  readonly onRecords: (count: number) => void;
}

export interface Verification {
  readonly job: StoredJob;
  /** In order of key and time. */
  readonly verdicts: AsyncIterable<Verdict> | Iterable<Verdict>;
  /** What the check as a whole left out, in sentences. */
  readonly notes: readonly string[];
}

/**
 * Recomputes a job from its streams, and compares that with the table. It only reads. The table goes first, and each
 * pane is then held to just the records that it had at that moment, so records may keep arriving.
 */
export async function verify(request: VerifyRequest): Promise<Verification> {
  const { table, application, code } = request;
  const catalog = await readCatalog(table);
  const job = jobOf(definitionIn(table, catalog, request.job));
  requireStoredResults(job, 'verify');
  refuseOtherVersion(job, code.version, 'Give --code the module that its handler runs.');
  const [fromMs, toMs] = rangeOf(job.windowing, request);
  const scope: VerifiedScope = { table, job: withMagnitudes(job), range: panesFor(job.windowing, fromMs, toMs) };

  const inputs = inputsOf(application, job);
  const topics = inputs.filter(({ kind }) => kind === 'kafka');
  const notes = topics.map(({ id }) => `${id} is a Kafka topic, which verify cannot read.`);
  if (topics.length > 0 && topics.length === inputs.length) return { job, verdicts: [], notes };

  const history = await readBackfillHistory(table, job);
  // Both sides would leave out what a backfill has yet to read, and so agree on windows that are not yet full.
  const unfinished = (await unfinishedBackfills(table, [job])).map(({ unfinishedBackfill }) => unfinishedBackfill);
  if (!history.isFlushed || unfinished.includes('stream')) return { job, verdicts: [], notes: [BACKFILLING] };
  if (unfinished.length > 0) notes.push(PARTLY_ADDED);
  // The handlers append to the journal that the catalog names, which a local file may not name at all.
  const journal = readTableOnly(catalog?.groups ?? {}).journal ?? application.table.journal;
  const panes = await readStoredPanes(scope, { ...application.table, journal });
  if ((await readBackfillHistory(table, job)).revision !== history.revision)
    return { job, verdicts: [], notes: [BACKFILLING] };

  const recomputer = new Recomputer(scope, panes, code, request.onRecords);
  const shards = await countedShards(scope, inputs, history);
  const reads = await pMap(shards, (shard) => recomputer.read(shard), { concurrency: SHARDS_AT_ONCE });
  const gaps = [...reads.flatMap((read) => gapsOfShard(job, read)), ...gapsOfBackfills(job, history)];
  for (const input of inputs)
    if (input.kind === 'kinesis') notes.push(...(await waitingNotes(request, input, history)));

  async function* verdicts(): AsyncGenerator<Verdict> {
    for await (const verdict of verdictsOf({ job, gaps, hintsFor: hintFinder(job, reads) }, panes))
      if (verdict.span.startMs >= fromMs && verdict.span.startMs < toMs) yield verdict;
  }
  return { job, verdicts: verdicts(), notes: [...notes, ...notesOf(job, reads)] };
}

function hintFinder(job: StoredJob, reads: readonly ShardRead[]): (pane: CheckedPane) => string[] {
  const changedMs = reads.reduce((most, read) => Math.max(most, read.changedMs ?? -Infinity), -Infinity);
  const mayRunAhead = job.time !== undefined && job.windowing.hasTime && reads.some((read) => isTrimmed(job, read));
  return ({ startMs, storedRows, recomputed, hint }) => [
    ...(startMs <= changedMs ? [CHANGED] : []),
    ...(mayRunAhead && storedRows > recomputed.rowCount ? [AHEAD] : []),
    ...(hint ? [hint] : []),
  ];
}

function notesOf(job: StoredJob, reads: readonly ShardRead[]): string[] {
  const notes: string[] = [];
  const beforeJob = reads.reduce((total, read) => total + read.beforeJob, 0);
  if (beforeJob > 0)
    notes.push(
      `Left out on both sides: at least ${beforeJob} of the stream's records, from before the job began. windrow backfill adds them.`,
    );
  if (job.flushMs === undefined && reads.some(({ counted }) => !counted.entry.definition))
    notes.push(
      'The job has stopped, and the table does not say where. Rows that are missing after the last that an item holds cannot be found.',
    );
  return notes;
}
