import type { TimeSettings } from '../expressions/sql/values.js';
import type { LoweringSettings } from '../relations/lower.js';
import type { WindowSettings } from '../relations/lower-window.js';
import { EPOCH_FORMATS, parseTime, timeParser } from '../time/parse.js';
import { findZone, UTC, type Zone } from '../time/zone.js';
import type { GroupReader } from './group-reader.js';
import { ZONE_SYNTAX } from './window.js';

/** A job's `time.format` and `time.zone`. */
export function readTimeSettings(group: GroupReader): Omit<LoweringSettings, keyof WindowSettings> {
  const zone = group.read('time.zone', findZone, ZONE_SYNTAX) ?? UTC;
  const wanted = `a pattern with a whole date, such as dd/MM/yyyy HH:mm, or one of ${EPOCH_FORMATS.join(', ')}`;
  const parse =
    group.read('time.format', (format) => timeParser(format, zone), wanted) ?? ((text) => parseTime(text, zone));
  const pattern = group.text('time.format');
  const windowZone = group.text('window.zone');
  return {
    timeFormat: { pattern, parse },
    times: settingsIn(zone, pattern),
    windowTimes: settingsIn((windowZone && findZone(windowZone)) || zone, pattern),
  };
}

/** A query can read other times than its window's, and those need not be in time.format. */
function settingsIn(zone: Zone, pattern: string | undefined): TimeSettings {
  const inPattern = pattern ? timeParser(pattern, zone) : undefined;
  return { zone, parse: (text) => inPattern?.(text) ?? parseTime(text, zone) };
}
