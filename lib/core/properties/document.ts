import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { FAILSAFE_SCHEMA, loadAll } from 'js-yaml';
import { messageOf, UserError, unlessUserError } from '../support/errors.js';
import { decodeText, quote } from '../support/text.js';
import { isObject, type Json } from '../values/json.js';
import { mergeGroups, type PropertyGroups, type PropertyMap, SCRIPT_GROUP } from './groups.js';
import { pastingFault } from './pasted-text.js';
import { readScript, type Script } from './script/script.js';

/** Under these names Managed Flink's API wraps its list of groups, from the outside in. */
const WRAPPERS = [
  'ApplicationDetail',
  'ApplicationConfiguration',
  'ApplicationConfigurationDescription',
  'EnvironmentProperties',
  'EnvironmentPropertyDescriptions',
  'PropertyGroups',
  'PropertyGroupDescriptions',
];

/** Groups, and the script that some of them come from, if any. */
export interface Properties {
  readonly groups: PropertyGroups;
  readonly script?: Script;
}

export function readPropertiesFile(path: string): PropertyGroups {
  return readProperties(path).groups;
}

/** A file whose name ends in `.sql` is a script. */
export function readProperties(path: string): Properties {
  if (!isScriptFile(path)) return withScript(parseProperties(readText(path, 'properties file'), path), dirname(path));
  const script = readScript(readText(path, 'script'), path);
  return { groups: script.groups, script };
}

export function isScriptFile(path: string): boolean {
  return /\.sql$/i.test(path);
}

/** Lays the groups over those of the script that their `Script` group names. A group that names none is the user's own. */
export function withScript(given: PropertyGroups, folder: string): Properties {
  const { [SCRIPT_GROUP]: { file = '' } = {}, ...others } = given;
  if (!isScriptFile(file.trim())) return { groups: given };
  const { groups, script } = readProperties(isAbsolute(file) ? file.trim() : join(folder, file.trim()));
  return { groups: mergeGroups(groups, others), script };
}

function readText(path: string, what: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new UserError(`Cannot read the ${what} ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** Reads YAML, or Managed Flink's JSON with or without its wrappers. `origin` names the text in messages. */
export function parseProperties(text: string, origin: string): PropertyGroups {
  try {
    return groupsIn(text, origin);
  } catch (error) {
    const canRead = (mended: string): boolean => unlessUserError(() => groupsIn(mended, origin)) !== undefined;
    const fault = error instanceof UserError && pastingFault(text, canRead);
    throw fault ? new UserError(`${origin}: ${fault}.`) : error;
  }
}

function groupsIn(text: string, origin: string): PropertyGroups {
  return documentsOf(text, origin)
    .map((document) => groupsOf(unwrapped(document), origin))
    .reduce(mergeGroups, {});
}

/** One group's pairs. Nested maps become dotted keys, and lists become comma-separated text. */
export function pairsOf(value: Json, where: string): PropertyMap {
  if (value === '' || value === null) return {};
  if (!isObject(value)) throw new UserError(`${where} is ${quote(value)}; a group is a map of keys to values.`);
  return Object.fromEntries(Object.entries(value).flatMap(([key, item]) => flattened(key, item, where)));
}

function documentsOf(text: string, origin: string): Json[] {
  try {
    // This schema keeps every value as it was typed: 007, 1.10 and no are all text.
    return loadAll(text, { schema: FAILSAFE_SCHEMA }) as Json[];
  } catch (error) {
    // The message goes on to quote the lines around the fault, which may hold a secret.
    const [summary] = messageOf(error).split('\n');
    const hint = /duplicate|tab/.test(summary ?? '')
      ? ''
      : ' A value that starts with a quote, !, @, *, [ or {, or that holds ": ", needs quotes around all of it.';
    throw new UserError(`${origin} is neither YAML nor JSON: ${summary}.${hint}`);
  }
}

function unwrapped(document: Json): Json {
  return WRAPPERS.reduce((value, name) => (isObject(value) ? (value[name] ?? value) : value), document);
}

function groupsOf(document: Json, origin: string): PropertyGroups {
  if (document === '' || document === null) return {};
  if (isObject(document)) {
    return Object.fromEntries(Object.entries(document).map(([id, pairs]) => [id, pairsOf(pairs, `${origin}: ${id}`)]));
  }
  if (!Array.isArray(document)) throw new UserError(`${origin} holds ${quote(document)}, not property groups.`);
  return document
    .map((group, index): PropertyGroups => {
      if (!isObject(group) || typeof group.PropertyGroupId !== 'string' || group.PropertyMap === undefined) {
        throw new UserError(`${origin}: entry ${index + 1} needs a "PropertyGroupId" and a "PropertyMap".`);
      }
      return { [group.PropertyGroupId]: pairsOf(group.PropertyMap, `${origin}: ${group.PropertyGroupId}`) };
    })
    .reduce(mergeGroups, {});
}

function flattened(key: string, value: Json, where: string): [string, string][] {
  if (isObject(value)) return Object.entries(value).flatMap(([name, item]) => flattened(`${key}.${name}`, item, where));
  const items = Array.isArray(value) ? value : [value ?? ''];
  if (items.some((item) => typeof item === 'object')) {
    throw new UserError(`${where}/${key} is ${quote(value)}; give text, or a list of texts.`);
  }
  const text = items.join(', ');
  if (`${key}${text}`.includes('\uFFFD'))
    throw new UserError(`${where}/${key} is not valid UTF-8; save the file as UTF-8.`);
  return [[key, text]];
}
