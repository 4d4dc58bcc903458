import { isDeepStrictEqual } from 'node:util';
import { type CatalogContents, jobOf } from '../../core/catalog/definition.js';
import { type Reconciled, reconcile, withStoppedJobs } from '../../core/catalog/reconcile.js';
import { requireStoredResults, type StoredJob } from '../../core/jobs/job.js';
import { type Application, readApplication } from '../../core/properties/application.js';
import { describeFault, PropertiesError } from '../../core/properties/faults.js';
import { filterGroups, JOB_PREFIX, type PropertyGroups, withConnections } from '../../core/properties/groups.js';
import { translateTutorial } from '../../core/properties/tutorial.js';
import { type CustomCode, refuseOtherVersion } from '../../core/records/custom.js';
import { UserError } from '../../core/support/errors.js';
import { retryOnConflict } from '../aws/retry.js';
import { type Catalog, catalogSizeFault, readCatalog, writeCatalog } from '../store/catalog.js';
import type { Table } from '../store/table.js';
import { unfinishedBackfills } from './runs.js';

/** The properties that the user gave. The table's catalog says what runs, and these may or may not change it. */
export interface GivenProperties {
  read(): Promise<PropertyGroups>;
  /**
   * `deployed`: they are what the stack's functions read, so they are published as the next batch would publish them.
   * `local`: the table is on this machine, so a job that is new or has changed is published, and no other job changes.
   * `none`: they give only the endpoints and keys.
   */
  readonly authority: 'deployed' | 'local' | 'none';
}

export interface TargetRequest {
  readonly table: Table;
  readonly job: string;
  readonly properties: GivenProperties;
  readonly code?: CustomCode;
}

/** The job that a backfill adds to, as it runs now or last ran. */
export interface Target {
  readonly job: StoredJob;
  readonly application: Application;
  /** Whether it has been removed from the properties since a backfill of it began. */
  readonly isStopped: boolean;
  /** Where it differs from the properties that were given. */
  readonly warnings: readonly string[];
}

/** Unless `isDry`, the catalog holds the job afterwards, even if no batch has reached it. */
export function findTarget(request: TargetRequest, isDry: boolean): Promise<Target> {
  const { table, properties } = request;
  return retryOnConflict('the catalog', async () => {
    const catalog = await readCatalog(table);
    // Only properties that are newer than the catalog may change it, or this could undo an edit.
    const given = translateTutorial(await properties.read());
    const published = toPublish(request, given, catalog);
    const application = readApplication(published ?? withConnections(catalog?.groups ?? refuseJob(request), given));
    const wanted = reconcile(catalog, application, application.table.journal !== undefined);
    const job = await jobIn(wanted, request);
    requireStoredResults(job, 'add to');
    const warnings = warningsOf(wanted, given, request.job);
    const target = { job, application, isStopped: !wanted.jobs.includes(job), warnings };
    if (isDry || !published || isDeepStrictEqual(catalog, { ...wanted.contents, revision: catalog?.revision }))
      return target;
    const fault = catalogSizeFault(wanted.contents);
    if (fault) throw fault;
    return (await writeCatalog(table, catalog, wanted.contents)) && target;
  });
}

/** A long run must write panes with today's retention and outputs, and must not bring back a job that was dropped. */
export async function latestTarget(table: Table, target: Target): Promise<Target> {
  const { job, application } = target;
  const catalog = await readCatalog(table);
  const definition = catalog?.definitions.find(({ generation }) => generation === job.generation);
  if (!catalog || !definition)
    throw new UserError(`The job ${job.name} was dropped during its backfill. Drop it again, to delete what is left.`);
  const running = readApplication(withConnections(catalog.groups, application.groups));
  return { ...target, job: jobOf(definition), application: withStoppedJobs(running, catalog.definitions) };
}

function toPublish(
  { job, properties: { authority } }: TargetRequest,
  given: PropertyGroups,
  catalog: Catalog | undefined,
): PropertyGroups | undefined {
  if (authority !== 'local') return authority === 'deployed' ? given : undefined;
  const [id, running] = [JOB_PREFIX + job, catalog?.groups ?? {}];
  if (!given[id] || isDeepStrictEqual({ ...given[id] }, running[id])) return undefined;
  return { ...running, ...given, ...filterGroups(running, (other) => other !== id && other.startsWith(JOB_PREFIX)) };
}

async function jobIn({ jobs, refusals, contents }: Reconciled, request: TargetRequest): Promise<StoredJob> {
  const job = jobs.find(({ name }) => name === request.job) ?? (await stoppedDuringBackfill(contents, request));
  const own = refusals.filter(({ group }) => group === JOB_PREFIX + request.job);
  if (!job && own.length > 0) throw new PropertiesError(own);
  if (!job) return refuseJob(request, jobs);
  refuseOtherVersion(job, request.code?.version, 'Give --code the module that its handler runs.');
  return job;
}

async function stoppedDuringBackfill(
  { definitions }: CatalogContents,
  { table, job }: TargetRequest,
): Promise<StoredJob | undefined> {
  const stopped = definitions.filter(({ name }) => name === job).map(jobOf);
  return (await unfinishedBackfills(table, stopped)).length > 0 ? stopped[0] : undefined;
}

function refuseJob({ table, job, properties }: TargetRequest, running: readonly StoredJob[] = []): never {
  const advice =
    properties.authority === 'none'
      ? 'Local properties cannot add a job to a deployed table: deploy it, and then pass --stack alone or wait for its first batch.'
      : 'Add it to the properties.';
  const names = running.map(({ name }) => name).join(', ') || 'none';
  throw new UserError(`The table ${table.name} runs no job ${JSON.stringify(job)}. Its jobs: ${names}. ${advice}`);
}

function warningsOf({ contents, refusals }: Reconciled, given: PropertyGroups, job: string): string[] {
  const id = JOB_PREFIX + job;
  const warnings = refusals.filter(({ group }) => group === id).map(describeFault);
  if (!given[id] || isDeepStrictEqual({ ...given[id] }, { ...contents.groups[id] })) return warnings;
  return [...warnings, `${id} differs from the job that the table runs. The backfill uses the table's definition.`];
}
