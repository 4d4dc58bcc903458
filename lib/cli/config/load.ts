import { existsSync } from 'node:fs';
import { ENVIRONMENT } from '../../cloud/runtime/environment.js';
import { openTable, type Table } from '../../cloud/store/table.js';
import { reconcile } from '../../core/catalog/reconcile.js';
import { type Application, readApplication, readTableOnly } from '../../core/properties/application.js';
import { type Properties, readProperties } from '../../core/properties/document.js';
import { describeFault, type Fault, mappingFaults, PropertiesError } from '../../core/properties/faults.js';
import {
  applySettings,
  filterGroups,
  filterPairs,
  INPUT_GROUP,
  isOutputGroup,
  isWindrowGroup,
  JOB_PREFIX,
  mergeGroups,
  OUTPUT_PREFIX,
  type PropertyGroups,
} from '../../core/properties/groups.js';
import type { Input, KinesisInput } from '../../core/properties/input.js';
import { isScript, readScript } from '../../core/properties/script/script.js';
import { translateTutorial } from '../../core/properties/tutorial.js';
import { UserError } from '../../core/support/errors.js';
import { findProfile } from '../../package-files.js';
import { warn } from '../process/terminal.js';
import type { PropertyOptions } from './options.js';
import { deployedGroups } from './stack.js';

export const DEFAULT_FILE = 'windrow.yaml';

const RESOURCE_KEY = /^(stream|table)\.(name|arn|create)$/;

/** The properties file to use, if any: from the options, else the environment, else the working directory. */
export function propertiesFileOf({ properties, stack }: PropertyOptions): string | undefined {
  if (properties) return findProfile(properties);
  if (stack) return undefined;
  return process.env[ENVIRONMENT.propertiesFile] || (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined);
}

export async function loadGroups(options: PropertyOptions): Promise<PropertyGroups> {
  return (await loadProperties(options)).groups;
}

export async function loadProperties(options: PropertyOptions): Promise<Properties> {
  const file = propertiesFileOf(options);
  const { stack, set = [] } = options;
  if (!file && !stack && set.length === 0) {
    throw new UserError(
      'There are no properties. Pass --properties FILE or --stack NAME, or write a first file with windrow init SAMPLE.',
    );
  }
  const read: Properties = file ? readProperties(file) : { groups: {} };
  let { groups } = read;
  if (stack) {
    const deployed = await deployedGroups(stack);
    groups = file ? withDeployedResources(translateTutorial(groups), deployed) : deployed;
  }
  return { ...read, groups: applySettings(groups, set) };
}

/** When a file is given as well as a stack, only the names of the tables and streams are taken from the stack. */
function withDeployedResources(given: PropertyGroups, deployed: PropertyGroups): PropertyGroups {
  const isNamedOutput = (id: string): boolean => id.startsWith(OUTPUT_PREFIX);
  const resources = filterGroups(deployed, (id, pairs) =>
    isNamedOutput(id)
      ? isOutputGroup(id, pairs) && given[id]?.connector === pairs.connector
      : isWindrowGroup(id, pairs) && !id.startsWith(JOB_PREFIX),
  );
  const unnamed = {
    ...filterPairs(given, (key) => !RESOURCE_KEY.test(key)),
    // An output that has yet to be deployed keeps the names that it is given.
    ...filterGroups(given, (id) => isNamedOutput(id) && !Object.hasOwn(resources, id)),
  };
  return mergeGroups(
    unnamed,
    filterPairs(resources, (key) => RESOURCE_KEY.test(key)),
  );
}

export async function loadApplication(options: PropertyOptions): Promise<Application> {
  return checkedApplication(await loadProperties(options));
}

/** The application without its outputs, for a command that only prints results. */
export async function loadJobs(options: PropertyOptions): Promise<Application> {
  return withoutOutputs(await loadProperties(options));
}

function withoutOutputs({ groups: given, script }: Properties): Application {
  const groups = translateTutorial(given);
  const hasJobs = Object.keys(groups).some((id) => id.startsWith(JOB_PREFIX));
  return checkedApplication({
    script,
    groups: filterGroups(groups, (id, pairs) => !hasJobs || !isOutputGroup(id, pairs)),
  });
}

/** The one job `sql`, or a script's jobs. Inputs come from a properties file only if one is named, and `--set` still applies. */
export async function loadQuery(sql: string, options: PropertyOptions): Promise<Application> {
  const { properties, stack, set = [] } = options;
  const named = properties || stack ? await loadGroups({ properties, stack }) : {};
  const kept = filterGroups(translateTutorial(named), (id) => INPUT_GROUP.test(id));
  if (sql.trim() === '') throw new UserError('--sql is empty. Give a query, such as SELECT count(*) FROM input.');
  if (!isScript(sql))
    return checkedApplication({ groups: applySettings({ ...kept, [`${JOB_PREFIX}sql`]: { sql } }, set) });
  const script = readScript(sql, '--sql');
  return withoutOutputs({ script, groups: applySettings(mergeGroups(script.groups, kept), set) });
}

/** Some mistakes are let through only in a job that a table already runs. Where there is no table, none does. */
export function refuseAsNewJobs(application: Application): void {
  const { refusals } = reconcile(undefined, application);
  if (refusals.length > 0) throw new PropertiesError(refusals);
}

export function checkedApplication({ groups, script }: Properties): Application {
  const locate = (fault: Fault): Fault => script?.locate(fault) ?? fault;
  const application = mappingFaults(locate, () => readApplication(groups));
  for (const warning of application.warnings) warn(describeFault(locate(warning)));
  return application;
}

/** For commands that need only the table, because it stores its jobs' definitions. */
export async function loadTable(options: PropertyOptions): Promise<Table> {
  return openTable(readTableOnly(await loadGroups(options)));
}

/** The input with that group id, or that is that table of a script, or else the first. */
export function chooseInput<I extends Pick<Input, 'id' | 'table'>>(inputs: readonly I[], id: string | undefined): I {
  const input = inputs.find((candidate) => !id || candidate.id === id || candidate.table === id);
  if (!input)
    throw new UserError(`There is no input ${id}. The inputs: ${inputs.map((other) => other.id).join(', ')}.`);
  return input;
}

export function chooseStream({ inputs }: Application, id: string | undefined): KinesisInput {
  const input = chooseInput(inputs, id);
  if (input.kind === 'kafka')
    throw new UserError(`${input.id} is a Kafka topic, and this command works with Kinesis streams.`);
  return input;
}
