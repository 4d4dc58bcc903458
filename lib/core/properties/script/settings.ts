import { SqlError } from '../../expressions/sql/errors.js';
import type { Setting } from '../../sql/syntax.js';
import { isTypo } from '../../support/text.js';
import { OWN_PREFIX, type Placed } from './options.js';

const ZONE = 'table.local-time-zone';

/** Settings that would change a result, each with the values that do not, and what would work. */
const REFUSED: ReadonlyMap<string, readonly [harmless: string, advice: string]> = new Map([
  ['table.sql-dialect', ['default', "scripts here are in Flink's own dialect"]],
  ['table.exec.legacy-cast-behaviour', ['disabled', 'a cast that fails rejects its row; use TRY_CAST for null']],
  [
    'table.exec.emit.early-fire.enabled',
    ['false', "to send a window as it grows, give its sink the option 'windrow.sink.emit' = 'updates'"],
  ],
  ['table.exec.sink.not-null-enforcer', ['error', 'no row is dropped for a null; add IS NOT NULL to the query']],
  ['table.exec.sink.type-length-enforcer', ['ignore', 'text is not cut to its column; use CAST(x AS VARCHAR(n))']],
]);

/** Changes the keys of the jobs that follow. False if the setting only tunes Flink. */
export function applySetting({ key, value, at }: Setting, jobKeys: Placed): boolean {
  if (key === undefined) {
    jobKeys.clear();
    return true;
  }
  const [harmless, advice] = REFUSED.get(key) ?? [];
  if (advice && value !== undefined && value.toLowerCase() !== harmless) throw new SqlError(advice, at);
  if (key !== ZONE && isTypo(key, ZONE)) throw new SqlError(`there is no such setting; the nearest is '${ZONE}'`, at);
  if (key !== ZONE && !key.startsWith(OWN_PREFIX)) return false;

  const jobKey = key === ZONE ? 'time.zone' : key.slice(OWN_PREFIX.length);
  if (value === undefined || (key === ZONE && value === 'default')) jobKeys.delete(jobKey);
  else jobKeys.set(jobKey, { value, at });
  return true;
}
