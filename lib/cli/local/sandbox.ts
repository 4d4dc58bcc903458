import { pathToFileURL } from 'node:url';
import { arnOf, openStream } from '../../cloud/aws/kinesis.js';
import { readCatalog } from '../../cloud/store/catalog.js';
import { createTable } from '../../cloud/store/setup.js';
import { pinStart } from '../../cloud/store/start.js';
import { openTable, type Table } from '../../cloud/store/table.js';
import type { Definition } from '../../core/catalog/definition.js';
import {
  type Application,
  readApplication,
  streamOutputsOf,
  tableOutputsOf,
} from '../../core/properties/application.js';
import { filterGroups, mergeGroups, type PropertyGroups, TABLE_GROUP } from '../../core/properties/groups.js';
import type { KinesisInput } from '../../core/properties/input.js';
import { EmulatorPool } from './emulator-pool.js';
import { clearJournalFolder, type JournalFolder, journalFolderOf } from './journal-folder.js';
import { localGroups, type SandboxOptions } from './local-groups.js';
import { createOutputTable, createStream, streamsOf } from './provision.js';

/** An application with its table and streams on this machine, whatever its properties name. */
export interface Sandbox {
  readonly application: Application;
  readonly inputs: readonly KinesisInput[];
  readonly table: Table;
  /** Takes on changed properties, and creates any new streams. The table stays the one that it began with. */
  update(changed: Application): Promise<void>;
  stop(): Promise<void>;
}

/** Only loopback endpoints and folders are ever used, so a local command cannot change a deployed table or bucket. */
export async function startSandbox(original: Application, options: SandboxOptions): Promise<Sandbox> {
  const emulators = new EmulatorPool();
  try {
    const endpoint = options.useEndpoints ? await emulators.configuredEndpoint(original.table, 'DYNAMODB') : undefined;
    const folder = journalFolderOf(original.table, endpoint);
    const journal = { [TABLE_GROUP]: { journal: pathToFileURL(folder.path).href } };
    const groups = mergeGroups(await localGroups(original, emulators, options), journal);
    const stop = async (): Promise<void> => {
      await emulators.stop();
      if (folder.kind === 'temporary') await clearJournalFolder(folder);
    };
    const sandbox = {
      ...(await provision(groups, folder, !options.keepInputs)),
      stop,
      async update(changed: Application): Promise<void> {
        const streamsAndJobs = await localGroups({ ...changed, table: original.table }, emulators, options);
        const next = { ...streamsAndJobs, ...filterGroups(groups, (id) => id === TABLE_GROUP) };
        const { application, inputs } = await provision(next, folder, !options.keepInputs);
        Object.assign(sandbox, { application, inputs });
      },
    };
    return sandbox;
  } catch (error) {
    await emulators.stop();
    throw error;
  }
}

/** Creates the tables and the streams, and stores each input's starting position, as a deploy would. */
async function provision(
  groups: PropertyGroups,
  folder: JournalFolder,
  withInputs: boolean,
): Promise<Omit<Sandbox, 'update' | 'stop'>> {
  const application = readApplication(groups);
  const table = openTable(application.table);
  if (await createTable(table)) await clearJournalFolder(folder);
  const inputs = withInputs ? application.inputs.filter((input) => input.kind === 'kinesis') : [];
  for (const stream of withInputs ? streamsOf(application) : streamOutputsOf(application)) {
    const created = await createStream(stream);
    const start = inputs.find((input) => input === stream)?.start;
    if (!start) continue;
    const startMs = start.type === 'AT_TIMESTAMP' ? start.timestampMs : start.type === 'LATEST' ? Date.now() : 0;
    await pinStart(table, await arnOf(openStream(stream)), created ? 0 : startMs);
  }
  for (const output of tableOutputsOf(application)) await createOutputTable(output, application);
  return { application, inputs, table };
}

/** The stored definitions of the sandbox's jobs. A table that existed before may hold other jobs too. */
export async function definitionsOf({ table, application }: Sandbox): Promise<Definition[]> {
  const { definitions = [] } = (await readCatalog(table)) ?? {};
  return definitions.filter(({ name }) => application.jobs.some((job) => job.name === name));
}
