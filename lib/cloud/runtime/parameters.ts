import { SSMProvider } from '@aws-lambda-powertools/parameters/ssm';
import { SSMClient } from '@aws-sdk/client-ssm';
import { pairsOf } from '../../core/properties/document.js';
import type { Fault } from '../../core/properties/faults.js';
import {
  mergeGroups,
  needsDeploy,
  type PropertyGroups,
  type PropertyMap,
  spellingsOf,
} from '../../core/properties/groups.js';
import { isPartName, joinParts } from '../../core/properties/parameter-parts.js';
import { messageOf, UserError } from '../../core/support/errors.js';
import type { Json } from '../../core/values/json.js';
import { clientConfig } from '../aws/config.js';

/** What the user asks for, before any check. */
export interface Asked {
  readonly groups: PropertyGroups;
  /** Overrides that were left out, because only a deploy can make them work. */
  readonly ignored: readonly Fault[];
}

let provider: SSMProvider | undefined;

/** `<path>/<group>` holds a group as one JSON object, and `<path>/<group>/<key>` overrides one key. */
export async function readParameters(path: string): Promise<Asked> {
  provider ??= new SSMProvider({
    awsSdkV3Client: new SSMClient(clientConfig({ credentials: { type: 'default' } }, 'SSM')),
  });
  const root = path.replace(/\/$/, '');
  // Powertools' cache has no jitter and forgets on failure, so `PropertySource` does that job.
  const found = await provider.getMultiple(root, { recursive: true, forceFetch: true }).catch((error: unknown) => {
    throw new Error(`Cannot read the properties under ${root} from SSM: ${messageOf(error)}`, { cause: error });
  });
  const parameters = Object.entries(found ?? {}).map(([name, value = '']) => [name, String(value)] as const);
  if (parameters.length === 0) throw new UserError(`SSM has no parameters under ${root}.`);

  const whole = parameters.filter(([name]) => !name.includes('/'));
  const values = new Map(parameters);
  let groups: PropertyGroups = Object.fromEntries(whole.map(([id, json]) => [id, readGroup(id, json, values, root)]));
  const ignored: Fault[] = [];
  for (const [name, value] of parameters) {
    const [, group, key] = /^([^/]+)\/(.+)$/.exec(name) ?? [];
    if (!group || !key || isPartName(key)) continue;
    if (!needsDeploy(group, key, groups[group])) groups = mergeGroups(groups, { [group]: { [key]: value } });
    else if (!spellingsOf(key).some((spelling) => groups[group]?.[spelling] === value)) {
      ignored.push({
        group,
        key,
        value,
        advice:
          'this key needs a deploy, so the override is ignored; delete it, change the properties file and run cdk deploy',
      });
    }
  }
  return { groups, ignored };
}

function readGroup(id: string, json: string, parameters: ReadonlyMap<string, string>, root: string): PropertyMap {
  const head = parseGroup(json, `${root}/${id}`);
  const joined = joinParts(head, (name) => {
    const part = parameters.get(`${id}/${name}`);
    // A deploy can come between two pages of the listing.
    if (part === undefined)
      throw new Error(`The parameter ${root}/${id}/${name} is missing. If no deploy is under way, deploy again.`);
    return part;
  });
  return joined === undefined ? head : parseGroup(joined, `${root}/${id}`);
}

function parseGroup(json: string, name: string): PropertyMap {
  let value: Json;
  try {
    value = JSON.parse(json);
  } catch {
    throw new UserError(`The parameter ${name} is not valid JSON. It must hold one object of keys and values.`);
  }
  return pairsOf(value, name);
}
