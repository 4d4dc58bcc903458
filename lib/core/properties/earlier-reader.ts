import type { Job } from '../jobs/job.js';
import { FIRST_READER } from '../records/reader-version.js';
import type { Format } from '../records/row.js';
import { firstTimeParser } from '../time/parse.js';
import { findZone } from '../time/zone.js';
import type { PropertyMap } from './groups.js';

const FIRST_FORMAT_TYPES = ['json', 'csv', 'text'];
const FIRST_FORMAT_FIELDS = ['type', 'columns', 'delimiter'];

/** Whether a job uses a setting or function for reading records that release 0.1 would ignore or fail on. */
export function isBeyondFirstReader(pairs: PropertyMap, formats: readonly Format[]): boolean {
  const isNew = (format: Format): boolean =>
    !FIRST_FORMAT_TYPES.includes(format.type) ||
    Object.keys(format).some((field) => !FIRST_FORMAT_FIELDS.includes(field)) ||
    (format.type === 'csv' && format.delimiter === ' ');
  return (
    formats.some(isNew) ||
    pairs['time.format']?.trim() === 'epoch_days' ||
    Object.values(pairs).some((text) => /\blog_(?:account|group|stream)\s*\(\s*\)/.test(text))
  );
}

/** The job as the release with that `READER_VERSION` ran it. */
export function asReadBy<J extends Job>(job: J, readerVersion: number): J {
  const { time, pairs } = job;
  if (!time || readerVersion !== FIRST_READER) return { ...job, readerVersion };
  const parse = firstTimeParser(time.format.pattern, findZone(pairs['time.zone']?.trim() ?? '')) ?? time.format.parse;
  return { ...job, readerVersion, time: { ...time, format: { ...time.format, parse } } };
}
