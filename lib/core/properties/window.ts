import { SqlError } from '../expressions/sql/errors.js';
import type { WindowSettings } from '../relations/lower-window.js';
import type { Window } from '../relations/relations.js';
import { findZone } from '../time/zone.js';
import { WINDOW_KINDS, WINDOW_LENGTHS, windowKindOf } from '../windows/kinds.js';
import { OFFSET_SYNTAX, type Refuse, type WindowKind } from '../windows/windowing.js';
import type { GroupReader } from './group-reader.js';

export const ZONE_SYNTAX = 'a zone such as Europe/Berlin, UTC or +05:30';

const ALIGNMENT_KEYS = ['offset', 'zone'];

/** A property job's `window.*` keys. */
export function readWindow(group: GroupReader): Pick<Window, 'type' | 'lengths'> & { settings: WindowSettings } {
  const types = WINDOW_KINDS.map((kind) => kind.type);
  const type = group.oneOf('window.type', types);
  const wanted = 'a duration above zero, such as 500ms, 5s, 1h, 1d, 1w or 1mo';
  const lengths = WINDOW_LENGTHS.flatMap((name) => {
    const length = group.duration(`window.${name}`, ({ count }) => count > 0, wanted);
    return length ? [[name, length] as const] : [];
  });
  const settings = readWindowSettings(group, (setting, advice) => group.fault(`window.${setting}`, advice));

  const kind = windowKindOf(type);
  const remedy = (kinds: WindowKind[]): string => `set window.type to ${kinds.map((each) => each.type).join(' or ')}`;
  for (const name of type || !group.text('window.type') ? [...WINDOW_LENGTHS, ...ALIGNMENT_KEYS] : []) {
    refuseUnused(group, kind, name, remedy);
    if (kind.lengths.includes(name) && !group.text(`window.${name}`))
      group.fault(`window.${name}`, `a ${kind.type} window needs a duration such as 5s`);
  }
  return { type: kind.type, lengths: Object.fromEntries(lengths), settings };
}

/** The `window.*` keys that still apply beside a query, whose own window is `window`. */
export function readQueryWindow(group: GroupReader, window: Window | undefined): WindowSettings {
  if (group.text('window.offset') && window?.offset)
    group.fault('window.offset', 'the query gives an offset too; remove one');
  const settings = readWindowSettings(group, (setting, advice) => {
    if (!ALIGNMENT_KEYS.includes(setting) || !group.text(`window.${setting}`))
      throw new SqlError(advice, window?.at ?? 0);
    group.fault(`window.${setting}`, advice);
  });
  const remedy = (kinds: WindowKind[]): string =>
    `use ${kinds.flatMap(({ sqlName }) => sqlName?.toUpperCase() ?? []).join(' or ')} in the query`;
  for (const name of ALIGNMENT_KEYS) refuseUnused(group, windowKindOf(window?.type), name, remedy);
  return settings;
}

function readWindowSettings(group: GroupReader, refuse: Refuse): WindowSettings {
  const offset = group.duration('window.offset', ({ unit }) => unit !== 'mo', OFFSET_SYNTAX);
  const zone = group.read('window.zone', (name) => findZone(name) && name, ZONE_SYNTAX);
  return { offset, zone, refuse };
}

/** `remedy` says how to choose one of the kinds that do have that setting. */
function refuseUnused(
  group: GroupReader,
  kind: WindowKind,
  name: string,
  remedy: (kinds: WindowKind[]) => string,
): void {
  const users = WINDOW_KINDS.filter(
    ({ lengths, isAligned }) => lengths.includes(name) || (isAligned && ALIGNMENT_KEYS.includes(name)),
  );
  if (group.text(`window.${name}`) && !users.includes(kind))
    group.fault(`window.${name}`, `a ${kind.type} window has none; ${remedy(users)}, or remove it`);
}
