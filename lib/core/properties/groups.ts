import { UserError } from '../support/errors.js';
import { groupBy } from '../support/iterate.js';

export type PropertyMap = Readonly<Record<string, string>>;

/** Groups of string pairs, as on Managed Flink. */
export type PropertyGroups = Readonly<Record<string, PropertyMap>>;

export const JOB_PREFIX = 'Job.';
export const TABLE_GROUP = 'OutputTable0';
export const INPUT_GROUP: RegExp = /^InputStream\d+$/;
export const OUTPUT_STREAM_GROUP: RegExp = /^OutputStream\d+$/;
export const OUTPUT_PREFIX = 'Output.';
export const SCRIPT_GROUP = 'Script';

/** Keys that a script gives a table's group: the table's name, a connector that cannot be deployed, and its file. */
export const SCRIPT_TABLE = 'script.table';
export const FOREIGN_CONNECTOR = 'script.connector';
export const SCRIPT_PATH = 'script.path';

/** Other spellings that Flink's connector and AWS's samples use. */
const ALIASES = new Map([
  ['flink.stream.initpos', 'source.init.position'],
  ['flink.stream.initpos.timestamp', 'source.init.timestamp'],
  ['flink.stream.initpos.timestamp.format', 'source.init.timestamp.format'],
  ['flink.stream.recordpublisher', 'source.reader.type'],
  ['flink.stream.efo.consumername', 'source.efo.consumer.name'],
  ['source.efo.consumer.lifecycle', 'source.efo.lifecycle'],
]);

const SECRET_KEY = /secret.?(access.?)?key$|password$|session.?token$|jaas\.config$/i;

const ALIASES_BY_KEY = groupBy(ALIASES.keys(), (alias) => ALIASES.get(alias));

export function spellingsOf(key: string): string[] {
  const current = ALIASES.get(key) ?? key;
  return [current, ...(ALIASES_BY_KEY.get(current) ?? [])];
}

/** An `Output.<name>` with no `connector` is the user's own, as it was before Windrow had such groups. */
export function isOutputGroup(id: string, pairs: PropertyMap): boolean {
  return OUTPUT_STREAM_GROUP.test(id) || (id.startsWith(OUTPUT_PREFIX) && Boolean(pairs.connector?.trim()));
}

/** Whether Windrow reads the group. All others are the user's own. */
export function isWindrowGroup(id: string, pairs: PropertyMap): boolean {
  return id.startsWith(JOB_PREFIX) || id === TABLE_GROUP || INPUT_GROUP.test(id) || isOutputGroup(id, pairs);
}

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

/** Whether a key of one of Windrow's groups shapes the stack, so that changing it in SSM alone cannot work. */
export function needsDeploy(group: string, key: string, pairs: PropertyMap = {}): boolean {
  if (group.startsWith(OUTPUT_PREFIX) && key === 'connector') return true;
  if (!isWindrowGroup(group, pairs) || group.startsWith(JOB_PREFIX)) return false;
  return !/^(format(\..+)?|sink\.(jobs|format|once)|source\.idle\.timeout|aws\.credentials\.provider\.role\.(sessionName|externalId))$/.test(
    key,
  );
}

export function filterGroups(
  groups: PropertyGroups,
  keep: (id: string, pairs: PropertyMap) => boolean,
): PropertyGroups {
  return Object.fromEntries(Object.entries(groups).filter(([id, pairs]) => keep(id, pairs)));
}

export function filterPairs(groups: PropertyGroups, keep: (key: string) => boolean): PropertyGroups {
  const kept = (pairs: PropertyMap): PropertyMap =>
    Object.fromEntries(Object.entries(pairs).filter(([key]) => keep(key)));
  return Object.fromEntries(Object.entries(groups).map(([id, pairs]) => [id, kept(pairs)]));
}

/** Lays `overrides` over `groups`, key by key. An override wins in whichever spelling either side uses. */
export function mergeGroups(groups: PropertyGroups, overrides: PropertyGroups): PropertyGroups {
  const merged = new Map(Object.entries(groups));
  for (const [id, pairs] of Object.entries(overrides)) {
    const respelled = Object.keys(pairs).flatMap((key) => spellingsOf(key).filter((spelling) => spelling !== key));
    const kept = Object.entries(merged.get(id) ?? {}).filter(([key]) => !respelled.includes(key));
    merged.set(id, { ...Object.fromEntries(kept), ...pairs });
  }
  return Object.fromEntries(merged);
}

/** Applies settings of the form `Group/key=value`. An empty value unsets the key. */
export function applySettings(groups: PropertyGroups, settings: readonly string[]): PropertyGroups {
  return settings.reduce((merged, setting) => {
    const [, group, key, value] = /^([^/=]+)\/([^=]+)=(.*)$/s.exec(setting) ?? [];
    if (!group || !key || value === undefined) {
      throw new UserError(`${JSON.stringify(setting)} is not Group/key=value, such as Job.prices/window.size=10s.`);
    }
    return mergeGroups(merged, { [group]: { [key]: value } });
  }, groups);
}

/** The running properties, with this machine's endpoints and keys, and any other key that `isOwn`. */
export function withConnections(
  running: PropertyGroups,
  given: PropertyGroups,
  isOwn?: (key: string) => boolean,
): PropertyGroups {
  const shared = filterGroups(given, (id) => Object.hasOwn(running, id));
  const own = filterPairs(shared, (key) => key.startsWith('aws.') || isOwn?.(key) === true);
  return mergeGroups(running, own);
}
