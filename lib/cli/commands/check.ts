import type { Command } from 'commander';
import { jobsWithoutJournal, KEEP_JOURNAL_ADVICE } from '../../cloud/runtime/stranded-jobs.js';
import { readCatalog } from '../../cloud/store/catalog.js';
import { DUE_INDEX, WINDOW_INDEX } from '../../cloud/store/schema.js';
import { checkTable, MissingTableError } from '../../cloud/store/setup.js';
import { openTable } from '../../cloud/store/table.js';
import { reconcile } from '../../core/catalog/reconcile.js';
import type { Job } from '../../core/jobs/job.js';
import { type Application, closesWindows, outputsOf } from '../../core/properties/application.js';
import { describeFault, type Fault, PropertiesError } from '../../core/properties/faults.js';
import { JOB_PREFIX } from '../../core/properties/groups.js';
import { stripesWarnings } from '../../core/properties/stripes.js';
import { UserError } from '../../core/support/errors.js';
import { checkedApplication, loadProperties, refuseAsNewJobs } from '../config/load.js';
import { addCommand, type PropertyOptions } from '../config/options.js';
import { savingsOf } from '../cost/suggest.js';
import { printScript } from '../format/script.js';
import { describeFailure } from '../process/exit.js';
import { counted, print, printable, say, warn } from '../process/terminal.js';

export function addCheck(program: Command): void {
  addCommand(
    program,
    'check [file]',
    'validate properties, and say what the table would refuse',
    'check --properties config/prod.yaml --stack Windrow',
  ).action((file: string | undefined, options: PropertyOptions) =>
    check({ ...options, properties: file ?? options.properties }),
  );
}

async function check(options: PropertyOptions): Promise<void> {
  const properties = await loadProperties(options);
  const application = checkedApplication(properties);
  await printScript(properties);
  const { jobs, inputs, outputs } = application;
  for (const advice of stripesWarnings(application)) warn(advice);
  for (const job of jobs) await printUnderstanding(job);
  for (const { name } of jobs.filter((job) => job.rowColumns && outputsOf(application, job, 'updates').length === 0))
    warn(`Job.${name} aggregates nothing and has no output, so only run shows its rows.`);

  const checked = await askTable(application, options);
  for (const advice of await savingsOf(application, { hasTable: checked })) say(advice);
  const summary = [
    counted(jobs.length, 'job'),
    counted(inputs.length, 'input'),
    counted(outputs.length, outputs.every(({ connector }) => connector === 'kinesis') ? 'output stream' : 'output'),
  ].join(', ');
  await print(`The properties are valid${checked ? ', and the table would take them' : ''}: ${summary}.`);
}

/** Throws what the table would refuse, and gives whether there was one to ask. */
async function askTable(application: Application, { stack }: PropertyOptions): Promise<boolean> {
  if (!application.table.name) {
    refuseAsFirstDeploy(application);
    say('No table is named, so none was asked; pass --stack NAME to ask a deployed one.');
    return false;
  }
  try {
    const refusals = await refusalsOf(application);
    if (refusals.length > 0)
      throw new UserError(['The table would refuse:', ...refusals.map(describeFault)].join('\n  - '));
    return true;
  } catch (error) {
    // Before the first deploy there is no table to ask. With --stack, there has to be.
    const reason = error instanceof MissingTableError ? error.message : describeFailure(error);
    if (!reason || stack) throw error;
    if (error instanceof MissingTableError) refuseAsFirstDeploy(application);
    warn(`The table was not asked. ${reason}`);
    return false;
  }
}

/** What is let through only for the sake of an application that already runs. */
function refuseAsFirstDeploy(application: Application): void {
  refuseMisplacedInputs(application);
  refuseAsNewJobs(application);
}

function refuseMisplacedInputs({ misplacedInputs }: Application): void {
  if (misplacedInputs.length > 0) throw new PropertiesError(misplacedInputs);
}

async function printUnderstanding(job: Job): Promise<void> {
  const lines = job.language.explain(job).map(([label, text]) => `  ${label.padEnd(9)}${printable(text)}`);
  if (lines.length > 0) await print([`Job.${job.name}`, ...lines, ''].join('\n'));
}

async function refusalsOf(application: Application): Promise<readonly Fault[]> {
  const table = openTable(application.table);
  await checkTable(table, indexesFor(application));
  const catalog = await readCatalog(table);
  if (!catalog) refuseMisplacedInputs(application);
  for (const { name, segments } of await jobsWithoutJournal(table, application, catalog?.definitions ?? [])) {
    if (segments > 0 || catalog?.groups[JOB_PREFIX + name])
      warn(`With no job that has flush, the last rows of ${name} would stay in its journal; ${KEEP_JOURNAL_ADVICE}.`);
  }
  const { refusals, notices } = reconcile(catalog, application);
  for (const notice of notices) warn(describeFault(notice));
  return refusals;
}

function indexesFor(application: Application): (typeof DUE_INDEX | typeof WINDOW_INDEX)[] {
  const { jobs } = application;
  return [
    ...(jobs.some((job) => closesWindows(application, job)) ? [DUE_INDEX] : []),
    ...(jobs.some(({ index }) => index) ? [WINDOW_INDEX] : []),
  ];
}
