import { Token } from 'aws-cdk-lib';
import { type Application, readApplication } from '../../core/properties/application.js';
import { INPUT_GROUP, OUTPUT_PREFIX, type PropertyGroups, type PropertyMap } from '../../core/properties/groups.js';
import type { Input } from '../../core/properties/input.js';
import type { Output } from '../../core/properties/output.js';

/** Makes a value of the form that a key needs. */
type Placeholder = (name: string) => string;

const NO_REGION = 'unknown';

const secretPlaceholder: Placeholder = (name) => `arn:aws:secretsmanager:region:000000000000:secret:${name}`;

/** The keys that may hold tokens, in an input and in a named output. */
const INPUT_PLACEHOLDERS = new Map<string, Placeholder>([
  ['cluster.arn', (name) => `arn:aws:kafka:region:000000000000:cluster/${name}`],
  ['secret.arn', secretPlaceholder],
  ['root.ca.secret.arn', secretPlaceholder],
  ['bootstrap.servers', (name) => `${name}:9092`],
  ['vpc.subnets', (name) => `subnet-${name}`],
  ['vpc.security.groups', (name) => `sg-${name}`],
]);
const OUTPUT_PLACEHOLDERS = new Map<string, Placeholder>([
  ['table.arn', (name) => `arn:aws:dynamodb:${NO_REGION}:000000000000:table/${name}`],
  ['table.name', (name) => name],
  ['stream.arn', (name) => `arn:aws:kinesis:${NO_REGION}:000000000000:stream/${name}`],
  ['stream.name', (name) => name],
  // A queue or a topic may be FIFO, and must not be warned of as one that is not.
  ['queue.url', (name) => `https://queue/000000000000/${name}.fifo`],
  ['topic.arn', (name) => `arn:aws:sns:${NO_REGION}:000000000000:${name}.fifo`],
  ['bus.name', (name) => name],
  ['delivery.stream.name', (name) => name],
]);

/**
 * Reads properties in which a Kafka input or an output may refer to resources of the same CDK app. Their ARNs and ids are tokens
 * until the deploy, so the reader checks a placeholder instead of each, and the tokens are put back in its result.
 */
export function readApplicationWithTokens(groups: PropertyGroups): Application {
  const tokens = new Map<string, string>();
  const hide = (item: string, placeholderFor: Placeholder): string => {
    if (!Token.isUnresolved(item)) return item;
    const placeholder = placeholderFor(`token${tokens.size}`);
    tokens.set(placeholder, item);
    return placeholder;
  };
  const restore = (item: string): string => tokens.get(item) ?? item;

  const application = readApplication(mapItems(groups, hide));
  return {
    ...application,
    groups: mapItems(application.groups, restore),
    inputs: application.inputs.map((input) => restoreInput(input, restore)),
    outputs: application.outputs.map((output) => restoreOutput(output, restore)),
  };
}

function restoreInput(input: Input, restore: (item: string) => string): Input {
  if (input.kind !== 'kafka') return input;
  return {
    ...input,
    clusterArn: input.clusterArn && restore(input.clusterArn),
    secretArn: input.secretArn && restore(input.secretArn),
    rootCaSecretArn: input.rootCaSecretArn && restore(input.rootCaSecretArn),
    bootstrapServers: input.bootstrapServers.map(restore),
    subnetIds: input.subnetIds.map(restore),
    securityGroupIds: input.securityGroupIds.map(restore),
  };
}

function restoreOutput(output: Output, restore: (item: string) => string): Output {
  const { connection } = output;
  const restored = { connection: connection.region === NO_REGION ? { ...connection, region: undefined } : connection };
  if ('address' in output) return { ...output, ...restored, address: restore(output.address) };
  return { ...output, ...restored, arn: output.arn && restore(output.arn), name: output.name && restore(output.name) };
}

/** Changes each comma-separated item of the keys that may hold tokens, and leaves all else as it is written. */
function mapItems(
  groups: PropertyGroups,
  change: (item: string, placeholderFor: Placeholder) => string,
): PropertyGroups {
  const changed = (pairs: PropertyMap, placeholders: ReadonlyMap<string, Placeholder>): PropertyMap => {
    const result = { ...pairs };
    for (const [key, placeholderFor] of placeholders) {
      const value = pairs[key];
      if (value) result[key] = value.replace(/[^\s,]+/g, (item) => change(item, placeholderFor));
    }
    return result;
  };
  return Object.fromEntries(
    Object.entries(groups).map(([id, pairs]) => {
      if (INPUT_GROUP.test(id)) return [id, changed(pairs, INPUT_PLACEHOLDERS)];
      return [id, id.startsWith(OUTPUT_PREFIX) ? changed(pairs, OUTPUT_PLACEHOLDERS) : pairs];
    }),
  );
}
