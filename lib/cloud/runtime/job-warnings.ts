import { definitionIdOf } from '../../core/catalog/definition.js';
import { type JobWarning, JobWatch } from '../../core/ingest/warnings/watch.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { digest } from '../../core/support/hash.js';
import { HOUR_MS, MINUTE_MS } from '../../core/time/duration.js';
import { jobItemAddress } from '../store/address.js';
import { GENERATION } from '../store/schema.js';
import type { Table } from '../store/table.js';
import { numeric, tryUpdate, Update } from '../store/update.js';
import { JOB_WARNING_LOG_MESSAGE } from '../telemetry/names.js';
import type { Tally } from '../telemetry/tally.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** How many consecutive rows must fail a check before the handler warns. */
const ROWS_TO_WARN: Readonly<Record<JobWarning['odds'], number>> = { certain: 1, likely: 100, 'may be rare': 2000 };
/** A check that takes this many rows to pass could well take `ROWS_TO_WARN` another time. */
const ROWS_TO_BE_RARE = 200;
const LOG_AGAIN_MS = HOUR_MS;
const READ_AGAIN_MS = 5 * MINUTE_MS;

interface Watching {
  readonly definition: string;
  readonly watch: JobWatch;
  /** By check, when it was last logged, and when the table was last asked whether it is rare. */
  readonly loggedMs: Map<string, number>;
  readonly readMs: Map<string, number>;
}

/** Keeps a container's watch on each job from batch to batch, and reports what they find. It never holds a batch back. */
export class JobWarnings {
  private readonly byJob = new Map<string, Watching>();

  watchOf(job: StoredJob): JobWatch {
    return this.watching(job).watch;
  }

  /** Every warning, however few rows support it. */
  all(): JobWarning[] {
    return [...this.byJob.values()].flatMap(({ watch }) => watch.warnings());
  }

  /** To be called after each batch. The metric is published for as long as a warning holds, and the log now and then. */
  async report(jobs: readonly StoredJob[], table: Table, tally: Tally, telemetry: Telemetry): Promise<void> {
    let count = 0;
    for (const job of jobs) {
      const watching = this.watching(job);
      // Without the table, the worst that can happen is a needless warning.
      await shareRareChecks(watching, job, table).catch(() => {});
      for (const { id, rows, message, withoutPayload = message } of dueWarnings(watching.watch)) {
        count++;
        if (isTimeFor(watching.loggedMs, id, LOG_AGAIN_MS))
          telemetry.warn(JOB_WARNING_LOG_MESSAGE, { job: job.name, rows, warning: withoutPayload });
      }
    }
    if (count > 0) tally.raise('JobWarnings', count);
  }

  private watching(job: StoredJob): Watching {
    const definition = `${job.generation} ${definitionIdOf(job.pairs)}`;
    const known = this.byJob.get(job.name);
    if (known?.definition === definition) return known;
    const fresh = { definition, watch: new JobWatch(job), loggedMs: new Map(), readMs: new Map() };
    this.byJob.set(job.name, fresh);
    return fresh;
  }
}

function dueWarnings(watch: JobWatch): JobWarning[] {
  return watch.warnings().filter(({ rows, odds }) => rows >= ROWS_TO_WARN[odds]);
}

/** A job's checks that only a rare row passes. They are stored so that a new container does not warn of them again. */
const RARE_CHECKS = '_rare';

function hashOf(id: string): string {
  return digest(id).toString('base64url', 0, 6);
}

async function addRareChecks(table: Table, job: StoredJob, ids: readonly string[]): Promise<void> {
  const update = new Update()
    .set(GENERATION, numeric(job.generation))
    .add('_checks', { SS: [...new Set(ids.map(hashOf))] });
  await tryUpdate(table, jobItemAddress(RARE_CHECKS, job), update);
}

/** Those of `ids` that are stored. */
async function rareChecksAmong(table: Table, job: StoredJob, ids: readonly string[]): Promise<Set<string>> {
  const stored = (await table.get(jobItemAddress(RARE_CHECKS, job)))?._checks?.SS ?? [];
  return new Set(ids.filter((id) => stored.includes(hashOf(id))));
}

/** Stores the checks that this container has found to be rare, and before a warning asks what others have found. */
async function shareRareChecks({ watch, readMs }: Watching, job: StoredJob, table: Table): Promise<void> {
  const rare = watch
    .endBatch()
    .filter(({ rows }) => rows >= ROWS_TO_BE_RARE)
    .map(({ id }) => id);
  if (rare.length > 0) await addRareChecks(table, job, rare);
  const doubtful = dueWarnings(watch).filter(
    ({ id, odds }) => odds !== 'certain' && isTimeFor(readMs, id, READ_AGAIN_MS),
  );
  if (doubtful.length > 0) watch.dismiss(await rareChecksAmong(table, job, watch.pendingIds));
}

/** Whether the interval has passed. If it has, this starts the next one. */
function isTimeFor(lastMs: Map<string, number>, id: string, intervalMs: number): boolean {
  if (Date.now() - (lastMs.get(id) ?? -Infinity) < intervalMs) return false;
  lastMs.set(id, Date.now());
  return true;
}
