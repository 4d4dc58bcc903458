import { pathToFileURL } from 'node:url';
import { arnOf, openStream } from '../../cloud/aws/kinesis.js';
import { readCatalog } from '../../cloud/store/catalog.js';
import { createTable } from '../../cloud/store/setup.js';
import { pinStart } from '../../cloud/store/start.js';
import { openTable, type Table } from '../../cloud/store/table.js';
import type { Definition } from '../../core/catalog/definition.js';
import { type Application, readApplication } from '../../core/properties/application.js';
import {
  filterGroups,
  JOB_PREFIX,
  mergeGroups,
  type PropertyGroups,
  type PropertyMap,
  TABLE_GROUP,
} from '../../core/properties/groups.js';
import type { KinesisInput } from '../../core/properties/input.js';
import { type EmulatedService, EmulatorPool, type LocalResource } from './emulator-pool.js';
import { clearJournalFolder, type JournalFolder, journalFolderOf } from './journal-folder.js';
import { createStream, streamsOf } from './provision.js';

/** An application with its table and streams on this machine, whatever its properties name. */
export interface Sandbox {
  readonly application: Application;
  readonly inputs: readonly KinesisInput[];
  readonly table: Table;
  /** Takes on changed properties, and creates any new streams. The table stays the one that it began with. */
  update(changed: Application): Promise<void>;
  stop(): Promise<void>;
}

export interface SandboxOptions {
  /** Whether to use the loopback endpoints that the properties name, starting an emulator on any where nothing listens. */
  readonly useEndpoints: boolean;
  /** Leaves the inputs as they are and creates no streams for them. Recorded events name their own stream. */
  readonly keepInputs?: boolean;
}

const DUMMY_KEYS = {
  'aws.credentials.provider.basic.accesskeyid': 'local',
  'aws.credentials.provider.basic.secretkey': 'local',
};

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

/** The application's properties, rewritten so that its table and streams are on emulators. */
async function localGroups(
  original: Application,
  emulators: EmulatorPool,
  { useEndpoints, keepInputs }: SandboxOptions,
): Promise<PropertyGroups> {
  /** The `aws.*` properties that connect a resource to its emulator. */
  async function connectionPairs(resource: LocalResource, service: EmulatedService): Promise<PropertyMap> {
    const configured = useEndpoints ? await emulators.configuredEndpoint(resource, service) : undefined;
    if (!configured) {
      return { ...DUMMY_KEYS, 'aws.region': 'us-east-1', 'aws.endpoint': await emulators.embeddedEndpoint(service) };
    }
    const { credentials, region = '' } = resource.connection;
    const keys = credentials.type === 'basic' ? pick(original.groups[resource.id], /^aws\.credentials.*\.basic\./) : {};
    return { ...keys, 'aws.region': region, 'aws.endpoint': configured };
  }

  const groups: Record<string, PropertyMap> = { ...filterGroups(original.groups, (id) => id.startsWith(JOB_PREFIX)) };
  groups[TABLE_GROUP] = {
    'table.name': original.table.name ?? 'windrow',
    ...(await connectionPairs(original.table, 'DYNAMODB')),
  };
  for (const stream of [...original.inputs, ...original.outputs]) {
    const pairs = original.groups[stream.id] ?? {};
    if (keepInputs && 'format' in stream) {
      groups[stream.id] = pairs;
      continue;
    }
    // A Kafka topic is replaced by a Kinesis stream of the same name.
    const resource: LocalResource =
      'topic' in stream
        ? { id: stream.id, name: stream.topic, connection: { credentials: { type: 'default' } } }
        : stream;
    const isNameTaken = Object.values(groups).some((other) => other['stream.name'] === resource.name);
    groups[stream.id] = {
      ...pick(pairs, /^(format|sink\.|source\.(batch|init)\.|flink\.stream\.initpos|stream\.shards)/),
      'stream.name': (!isNameTaken && resource.name) || stream.id,
      ...(await connectionPairs(resource, 'KINESIS')),
    };
  }
  return groups;
}

/** Creates the table and the streams, and stores each input's starting position, as a deploy would. */
async function provision(
  groups: PropertyGroups,
  folder: JournalFolder,
  withInputs: boolean,
): Promise<Omit<Sandbox, 'update' | 'stop'>> {
  const application = readApplication(groups);
  const table = openTable(application.table);
  if (await createTable(table)) await clearJournalFolder(folder);
  const inputs = withInputs ? application.inputs.filter((input) => input.kind === 'kinesis') : [];
  for (const stream of withInputs ? streamsOf(application) : application.outputs) {
    const created = await createStream(stream);
    const start = inputs.find((input) => input === stream)?.start;
    if (!start) continue;
    const startMs = start.type === 'AT_TIMESTAMP' ? start.timestampMs : start.type === 'LATEST' ? Date.now() : 0;
    await pinStart(table, await arnOf(openStream(stream)), created ? 0 : startMs);
  }
  return { application, inputs, table };
}

function pick(pairs: PropertyMap | undefined, keys: RegExp): PropertyMap {
  return Object.fromEntries(Object.entries(pairs ?? {}).filter(([key]) => keys.test(key)));
}

/** The stored definitions of the sandbox's jobs. A table that existed before may hold other jobs too. */
export async function definitionsOf({ table, application }: Sandbox): Promise<Definition[]> {
  const { definitions = [] } = (await readCatalog(table)) ?? {};
  return definitions.filter(({ name }) => application.jobs.some((job) => job.name === name));
}
