import {
  type EventSourceMappingConfiguration,
  LambdaClient,
  paginateListEventSourceMappings,
  paginateListFunctions,
} from '@aws-sdk/client-lambda';
import { clientConfig } from '../../cloud/aws/config.js';
import { ENVIRONMENT } from '../../cloud/runtime/environment.js';
import { readParameters } from '../../cloud/runtime/parameters.js';
import { INPUT_GROUP, type PropertyMap } from '../../core/properties/groups.js';
import { type Deployment, findDeployment } from './stack.js';

/** What Lambda says of one event source mapping. */
export type MappingStatus = {
  /** The id of the input's group; null for a mapping that was added by hand and reads something else. */
  readonly input: string | null;
  /** Lambda's id for the mapping. */
  readonly mapping: string | null;
  /** Lambda's word, such as `Enabled` or `Disabled`; or `Missing`, for an input with no mapping. */
  readonly state: string | null;
  /** Who or what brought about that state. */
  readonly reason: string | null;
  readonly lastResult: string | null;
};

/** Every mapping of a deployed stack, and every input that has lost its mapping. */
export async function mappingStatuses(stack: string): Promise<MappingStatus[]> {
  const deployment = await findDeployment(stack);
  const [{ groups }, mappings] = await Promise.all([
    readParameters(deployment.propertiesPath),
    listMappings(deployment),
  ]);
  const inputs = Object.entries(groups).filter(([id]) => INPUT_GROUP.test(id));
  const found = mappings.map(
    (mapping): MappingStatus => ({
      input: inputs.find(([, pairs]) => reads(mapping, pairs))?.[0] ?? null,
      mapping: mapping.UUID ?? null,
      state: mapping.State ?? null,
      reason: mapping.StateTransitionReason ?? null,
      lastResult: mapping.LastProcessingResult ?? null,
    }),
  );
  const missing = inputs
    .filter(([id]) => !found.some(({ input }) => input === id))
    .map(([input]): MappingStatus => ({ input, mapping: null, state: 'Missing', reason: null, lastResult: null }));
  return [...found, ...missing];
}

/** With enhanced fan-out, the source is a consumer, whose ARN extends the stream's. */
function reads({ Topics, EventSourceArn }: EventSourceMappingConfiguration, pairs: PropertyMap): boolean {
  if (Topics?.length) return Topics.includes(pairs.topic?.trim() ?? '');
  return EventSourceArn?.split('/consumer/')[0] === pairs['stream.arn'];
}

async function listMappings(deployment: Deployment): Promise<EventSourceMappingConfiguration[]> {
  const client = new LambdaClient(clientConfig({ credentials: { type: 'default' } }, 'LAMBDA'));
  const { aggregateFunctionName, propertiesPath } = deployment;
  const names = aggregateFunctionName ? [aggregateFunctionName] : await functionsReading(client, propertiesPath);
  const mappings: EventSourceMappingConfiguration[] = [];
  for (const FunctionName of names) {
    for await (const page of paginateListEventSourceMappings({ client }, { FunctionName })) {
      mappings.push(...(page.EventSourceMappings ?? []));
    }
  }
  return mappings;
}

/** The construct in a user's own stack has no outputs, so its functions are found by their properties path. */
async function functionsReading(client: LambdaClient, propertiesPath: string): Promise<string[]> {
  const names: string[] = [];
  for await (const { Functions = [] } of paginateListFunctions({ client }, {})) {
    const own = Functions.filter((one) => one.Environment?.Variables?.[ENVIRONMENT.propertiesPath] === propertiesPath);
    names.push(...own.flatMap(({ FunctionName }) => FunctionName ?? []));
  }
  return names;
}
