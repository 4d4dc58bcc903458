/** What release 0.1 could read of a catalog, and what it left out of one. */

import type { CatalogContents, Definition } from '../core/catalog/definition.js';
import { callsFunction, type Job } from '../core/jobs/job.js';
import { readApplication } from '../core/properties/application.js';
import type { Format } from '../core/records/row.js';
import { unlessUserError } from '../core/support/errors.js';

const KNOWN_FORMATS = ['json', 'csv', 'text'];
const KNOWN_FORMAT_FIELDS = ['type', 'columns', 'delimiter'];
const UNKNOWN_KEYS = ['sql', 'flush', 'dedupe'];

/** Whether a job uses nothing that release 0.1 would ignore or fail on. */
export function suitsFirstRelease(job: Job, formats: readonly Format[]): boolean {
  const isKnown = (format: Format): boolean =>
    KNOWN_FORMATS.includes(format.type) &&
    Object.keys(format).every((field) => KNOWN_FORMAT_FIELDS.includes(field)) &&
    !(format.type === 'csv' && format.delimiter === ' ');
  return (
    formats.every(isKnown) &&
    !UNKNOWN_KEYS.some((key) => job.pairs[key]) &&
    job.time?.format.pattern !== 'epoch_days' &&
    !callsFunction(job, 'log_account', 'log_group', 'log_stream')
  );
}

/** Release 0.1 did not note a job's outputs, so they are worked out from the properties that it last ran. */
export function withOutputs({ definitions, groups }: CatalogContents): readonly Definition[] {
  if (definitions.every(({ outputs }) => outputs)) return definitions;
  const { outputs = [] } = unlessUserError(() => readApplication(groups)) ?? {};
  return definitions.map((definition) => {
    const fed = outputs.filter(({ id, jobs }) => jobs.includes(definition.name) || !groups[id]?.['sink.jobs']);
    return { outputs: Object.fromEntries(fed.map(({ id, emit }) => [id, emit])), ...definition };
  });
}

/** Explains a change of format that nobody made. Empty for any other change. */
export function blankDelimiterNote(stored: Format, wanted: Format): string {
  const wasTrimmed =
    stored.type === 'csv' && wanted.type === 'csv' && stored.delimiter === ',' && !wanted.delimiter.trim();
  return wasTrimmed
    ? '. Release 0.1 took a format.delimiter of white space for a comma; if the records do have commas, remove that key'
    : '';
}
