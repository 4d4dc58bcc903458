import { endpointOf, isLoopback } from '../../cloud/aws/config.js';
import { type Application, streamOutputsOf, tableOutputsOf } from '../../core/properties/application.js';
import {
  filterGroups,
  JOB_PREFIX,
  type PropertyGroups,
  type PropertyMap,
  TABLE_GROUP,
} from '../../core/properties/groups.js';
import { ADDRESSES } from '../../core/properties/target.js';
import type { EmulatedService, EmulatorPool, LocalResource } from './emulator-pool.js';
import { localEndpointOf } from './local-outputs.js';

export interface SandboxOptions {
  /** Whether to use the loopback endpoints that the properties name, starting an emulator on any where nothing listens. */
  readonly useEndpoints: boolean;
  /** Leaves the inputs as they are and creates no streams for them. Recorded events name their own stream. */
  readonly keepInputs?: boolean;
}

/** Gives the `aws.*` properties that connect a resource to its emulator. */
type Connect = (resource: LocalResource, service: EmulatedService) => Promise<PropertyMap>;

const DUMMY_KEYS = {
  'aws.credentials.provider.basic.accesskeyid': 'local',
  'aws.credentials.provider.basic.secretkey': 'local',
};

const SINK_KEYS = /^(connector$|key\.columns$|sink\.)/;
const STREAM_KEYS = /^(format|source\.(batch|init)\.|flink\.stream\.initpos|stream\.shards)/;

/** The application's properties, rewritten so that its tables and streams are on emulators, and nothing is on AWS. */
export async function localGroups(
  original: Application,
  emulators: EmulatorPool,
  { useEndpoints, keepInputs }: SandboxOptions,
): Promise<PropertyGroups> {
  const connect: Connect = async (resource, service) => {
    const configured = useEndpoints ? await emulators.configuredEndpoint(resource, service) : undefined;
    if (!configured) {
      return { ...DUMMY_KEYS, 'aws.region': 'us-east-1', 'aws.endpoint': await emulators.embeddedEndpoint(service) };
    }
    const { credentials, region = '' } = resource.connection;
    const keys = credentials.type === 'basic' ? pick(original.groups[resource.id], /^aws\.credentials.*\.basic\./) : {};
    return { ...keys, 'aws.region': region, 'aws.endpoint': configured };
  };
  return {
    ...filterGroups(original.groups, (id) => id.startsWith(JOB_PREFIX)),
    ...(await tableGroups(original, connect)),
    ...(await streamGroups(original, connect, keepInputs)),
    ...(await messageGroups(original, useEndpoints)),
  };
}

async function tableGroups(original: Application, connect: Connect): Promise<PropertyGroups> {
  const { name = 'windrow' } = original.table;
  const groups: Record<string, PropertyMap> = {
    [TABLE_GROUP]: { 'table.name': name, ...(await connect(original.table, 'DYNAMODB')) },
  };
  for (const output of tableOutputsOf(original)) {
    // With no local endpoint of its own, it goes beside the results table.
    const place = isLoopback(endpointOf(output.connection, 'DYNAMODB')) ? output : original.table;
    groups[output.id] = {
      ...pick(original.groups[output.id], SINK_KEYS),
      'table.name': (output.name !== name && output.name) || output.id,
      ...(await connect(place, 'DYNAMODB')),
    };
  }
  return groups;
}

async function streamGroups(original: Application, connect: Connect, keepInputs = false): Promise<PropertyGroups> {
  const groups: Record<string, PropertyMap> = {};
  for (const stream of [...original.inputs, ...streamOutputsOf(original)]) {
    const pairs = original.groups[stream.id] ?? {};
    if (keepInputs && 'kind' in stream) {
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
      ...pick(pairs, SINK_KEYS, STREAM_KEYS),
      'stream.name': (!isNameTaken && resource.name) || stream.id,
      ...(await connect(resource, 'KINESIS')),
    };
  }
  return groups;
}

async function messageGroups(original: Application, useEndpoints: boolean): Promise<PropertyGroups> {
  const groups: Record<string, PropertyMap> = {};
  for (const output of original.outputs.filter((each) => 'address' in each)) {
    groups[output.id] = {
      ...pick(original.groups[output.id], SINK_KEYS),
      [ADDRESSES[output.connector].key]: output.address,
      ...DUMMY_KEYS,
      'aws.endpoint': await localEndpointOf(output, useEndpoints),
    };
  }
  return groups;
}

function pick(pairs: PropertyMap | undefined, ...patterns: RegExp[]): PropertyMap {
  return Object.fromEntries(Object.entries(pairs ?? {}).filter(([key]) => patterns.some((keys) => keys.test(key))));
}
