import { Token, Tokenization } from 'aws-cdk-lib';
import { ParameterTier, StringParameter } from 'aws-cdk-lib/aws-ssm';
import { Construct } from 'constructs';
import { type Fault, PropertiesError } from '../../core/properties/faults.js';
import type { PropertyGroups, PropertyMap } from '../../core/properties/groups.js';
import { splitIntoParts } from '../../core/properties/parameter-parts.js';
import { escapeMatches } from '../../core/support/text.js';
import { warn } from '../notes.js';

const GROUP_ID = /^[\w.-]{1,256}$/;
const MAX_VALUE_BYTES = 8192;
/** Room for a value that is known only at deploy, such as an ARN. */
const TOKEN_BYTES = 256;
/** SSM serves 40 pages of 10 a second, and 500 containers that refresh every 45 to 60 s can each read four pages. */
const MAX_PARAMETERS_AT_SCALE = 40;

/** One SSM parameter for each group, at `<path>/<group>`, and more for a long one. */
export function deployGroups(scope: Construct, path: string, groups: PropertyGroups): Construct {
  const values = Object.entries(groups).map(([id, pairs]): [string, string] => [id, jsonOf(pairs)]);
  const faults = values.flatMap(([id, value]) => faultsOf(id, value));
  if (faults.length > 0) throw new PropertiesError(faults);
  const split = values.map(([id, value]) => ({
    id,
    ...(bytesOf(value) > MAX_VALUE_BYTES ? splitIntoParts(value) : { head: value, parts: new Map<string, string>() }),
  }));
  const count = split.reduce((total, { parts }) => total + 1 + parts.size, 0);
  if (count > MAX_PARAMETERS_AT_SCALE) {
    warn(
      scope,
      'ssm-rate',
      `With ${count} property groups, 500 warm containers would pass SSM's limit of 40 reads a second. Keep to ` +
        `${MAX_PARAMETERS_AT_SCALE} groups, turn on SSM's higher throughput, or raise WINDROW_PROPERTIES_MAX_AGE.`,
    );
  }

  const parameters = new Construct(scope, 'Properties');
  const create = (name: string, stringValue: string): StringParameter =>
    new StringParameter(parameters, `Group ${name}`, {
      parameterName: `${path}/${name}`,
      stringValue,
      // Free up to 4 KB. Unlike a fixed tier, this deploys whether the value has grown or shrunk.
      tier: ParameterTier.INTELLIGENT_TIERING,
    });
  for (const { id, head, parts } of split)
    create(id, head).node.addDependency(...[...parts].map(([name, part]) => create(`${id}/${name}`, part)));
  return parameters;
}

/** SSM refuses `{{`, and CloudFormation would take it for a dynamic reference. So it is written with a JSON escape. */
function jsonOf(pairs: PropertyMap): string {
  return escapeMatches(JSON.stringify(pairs), /\{(?=\{)/g);
}

function faultsOf(group: string, value: string): Fault[] {
  if (!GROUP_ID.test(group)) {
    return [{ group, advice: 'SSM cannot hold this name; name a group with up to 256 letters, digits and _.-' }];
  }
  if (bytesOf(value) <= MAX_VALUE_BYTES || !Token.isUnresolved(value)) return [];
  const advice = `it is ${bytesOf(value)} bytes as JSON, and one with a value that only the deploy knows can have ${MAX_VALUE_BYTES}; split the group`;
  return [{ group, advice }];
}

function bytesOf(value: string): number {
  const filled = Tokenization.reverseString(value).mapTokens({ mapToken: () => 'x'.repeat(TOKEN_BYTES) });
  return Buffer.byteLength(filled.join({ join: (left = '', right = '') => left + right }));
}
