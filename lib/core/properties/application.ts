import type { Job } from '../jobs/job.js';
import { groupBy } from '../support/iterate.js';
import { MINUTE_MS } from '../time/duration.js';
import { type Fault, PropertiesError } from './faults.js';
import { type Findings, GroupReader } from './group-reader.js';
import {
  filterGroups,
  INPUT_GROUP,
  isOutputGroup,
  isWindrowGroup,
  JOB_PREFIX,
  type PropertyGroups,
  type PropertyMap,
  TABLE_GROUP,
} from './groups.js';
import { type Input, readInput } from './input.js';
import { readJob } from './job.js';
import { type Output, readOutput } from './output.js';
import { checkSharing } from './output-columns.js';
import { type ResourceSettings, readTableGroup, type TableSettings } from './resources.js';
import { readTarget, type StreamTarget, type TableTarget, type Target } from './target.js';
import { translateTutorial } from './tutorial.js';
import { misplacedInputs, ownGroupWarnings } from './unread-groups.js';

/** Properties that have been checked. */
export interface Application {
  /** Every group, the user's own too, with the tutorial's shape translated. */
  readonly groups: PropertyGroups;
  /** Never empty: with no input group, there is an `InputStream0` with every default. */
  readonly inputs: readonly Input[];
  readonly table: TableSettings;
  readonly outputs: readonly Output[];
  readonly jobs: readonly Job[];
  readonly warnings: readonly Fault[];
  /** Those of the warnings that say that a deploy would create an empty stream, in place of the one that is named. */
  readonly misplacedInputs: readonly Fault[];
}

/** The table keeps a copy, and each job's definition, in one item. */
const MAX_BYTES = 100_000;

const EXAMPLE = `nothing would read the stream. Add a job, or an OutputStream0 group. For example:

      Job.prices:
        key: ticker
        aggregate.count: count`;

/** Throws a `PropertiesError` with every fault. */
export function readApplication(written: PropertyGroups): Application {
  const groups = translateTutorial(written);
  const findings: Findings = { faults: [], warnings: [] };
  const ids = Object.keys(groups);
  const reader = (id: string): GroupReader => new GroupReader(id, groups[id] ?? {}, findings);

  const inputIds = ids.filter((id) => INPUT_GROUP.test(id)).sort();
  const inputs = (inputIds.length > 0 ? inputIds : ['InputStream0']).map((id) => readInput(reader(id)));
  const table = readTableGroup(reader(TABLE_GROUP));
  const formats = Object.fromEntries(inputs.map(({ id, format }) => [id, format]));
  const names = Object.fromEntries(
    inputs.map((input) => [input.id, [input.id, ('topic' in input ? input.topic : input.name) ?? input.id]]),
  );
  const jobs = ids.filter((id) => id.startsWith(JOB_PREFIX)).map((id) => readJob(reader(id), formats, names));
  const outputs = Object.keys(filterGroups(groups, isOutputGroup))
    .sort()
    .flatMap((id) => readOutput(reader(id), jobs) ?? []);

  const misplaced = misplacedInputs(groups);
  findings.warnings.push(...misplaced, ...ownGroupWarnings(groups, misplaced));
  if (jobs.length + outputs.length === 0) {
    findings.faults.push(...findings.warnings.filter(({ key }) => !key), ...misplaced, {
      group: 'Job.<name>',
      advice: EXAMPLE,
    });
  } else if (!outputs.some(({ emit }) => emit === 'records')) {
    for (const { id } of inputs.filter((input) => !jobs.some((job) => input.id in job.formats)))
      reader(id).warn(undefined, 'no job or output reads this input, so its batches will wait');
  }
  checkInputsAreDistinct({ inputs, outputs }, reader);
  checkTableOutputs({ table, outputs, jobs }, reader);
  if (Buffer.byteLength(JSON.stringify(filterGroups(groups, isWindrowGroup))) > MAX_BYTES) {
    findings.faults.push({
      group: 'Job.<name>',
      advice: `the groups hold over ${MAX_BYTES} bytes; split them over two applications`,
    });
  }
  if (findings.faults.length > 0) throw new PropertiesError(findings.faults);
  return { groups, inputs, table, outputs, jobs, warnings: findings.warnings, misplacedInputs: misplaced };
}

/** A stream that is read twice would be counted twice, and one that is read and written would feed itself. */
function checkInputsAreDistinct(
  { inputs, outputs }: Pick<Application, 'inputs' | 'outputs'>,
  reader: (id: string) => GroupReader,
): void {
  for (const [first, ...others] of groupBy([...inputs, ...streamOutputsOf({ outputs })], resourceOf).values()) {
    if (!INPUT_GROUP.test(first.id)) continue;
    const table = 'table' in first && first.table ? `, the table ${first.table}` : '';
    for (const { id } of others)
      reader(id).fault(undefined, `it names the same stream or topic as ${first.id}${table}; give another`);
  }
}

function checkTableOutputs(
  { table, outputs, jobs }: Pick<Application, 'table' | 'outputs' | 'jobs'>,
  reader: (id: string) => GroupReader,
): void {
  for (const [resource, sharing] of groupBy(tableOutputsOf({ outputs }), resourceOf)) {
    const [{ id, keyColumns }] = sharing;
    if (resource === resourceOf(table))
      reader(id).fault(undefined, `it names the same table as ${TABLE_GROUP}, which is Windrow's own; give another`);
    const writers = jobs.filter(({ name }) => sharing.some((output) => output.jobs.includes(name)));
    checkSharing(reader(id), keyColumns, writers);
  }
}

/** The table alone, for when the rest may be broken or is not needed. */
export function readTableOnly(written: PropertyGroups): TableSettings {
  const faults: Fault[] = [];
  const pairs = translateTutorial(written)[TABLE_GROUP] ?? {};
  const table = readTableGroup(new GroupReader(TABLE_GROUP, pairs, { faults, warnings: [] }));
  if (faults.length > 0) throw new PropertiesError(faults);
  return table;
}

/** An output's target alone, for the check that a deploy makes. */
export function readTargetOnly(id: string, pairs: PropertyMap): Target {
  const faults: Fault[] = [];
  const target = readTarget(new GroupReader(id, pairs, { faults, warnings: [] }));
  if (!target || faults.length > 0) throw new PropertiesError(faults);
  return target;
}

function resourceOf(resource: Input | ResourceSettings): string {
  if ('topic' in resource) return `topic ${resource.topic}`;
  const { region, endpoint } = resource.connection;
  return resource.arn ?? (resource.name ? `${resource.name} ${region} ${endpoint}` : resource.id);
}

export function streamOutputsOf({ outputs }: Pick<Application, 'outputs'>): Output<StreamTarget>[] {
  return outputs.filter((output) => output.connector === 'kinesis');
}

export function tableOutputsOf({ outputs }: Pick<Application, 'outputs'>): Output<TableTarget>[] {
  return outputs.filter((output) => output.connector === 'dynamodb');
}

export function inputsOf(application: Application, job: Job): Input[] {
  return application.inputs.filter(({ id }) => id in job.formats);
}

export function jobsFeeding(application: Application, output: Output): Job[] {
  return application.jobs.filter(({ name }) => output.jobs.includes(name));
}

export function outputsOf(application: Application, job: Job, emit: Output['emit']): Output[] {
  return application.outputs.filter((output) => output.emit === emit && output.jobs.includes(job.name));
}

/** Whether anything waits for the job's windows to be over. Only then are its panes put in the index of due panes. */
export function closesWindows(application: Application, job: Job): boolean {
  return job.metrics.length > 0 || outputsOf(application, job, 'final').length > 0;
}

/** Whether a job has `flush`, or a journal is given, which serves stopped jobs and those that are added in SSM. */
export function usesJournal({ table, jobs }: Application): boolean {
  return table.journal !== undefined || jobs.some(({ flushMs }) => flushMs !== undefined);
}

/** How often to flush and to look for windows that are due, or undefined if nothing needs that. The shortest interval serves all. */
export function emitIntervalMs({ outputs, jobs, table }: Application): number | undefined {
  const intervals = outputs.filter(({ emit }) => emit === 'final').map(({ intervalMs }) => intervalMs);
  if (table.journal || jobs.some(({ metrics }) => metrics.length > 0)) intervals.push(MINUTE_MS);
  for (const { flushMs } of jobs) if (flushMs !== undefined) intervals.push(Math.min(flushMs, MINUTE_MS));
  return intervals.length > 0 ? Math.min(...intervals) : undefined;
}
