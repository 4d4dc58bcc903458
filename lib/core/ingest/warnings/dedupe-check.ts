import { isIdPart } from '../../expressions/jmespath/alias.js';
import type { Job } from '../../jobs/job.js';
import { type ElementName, unnestsOf } from '../../jobs/row-steps.js';
import type { Row } from '../../records/row.js';
import { valueAtPath } from '../../values/json.js';
import type { Check } from './check.js';

/** A record's own field comes before an alias of the same name, and only the records show whether they have one. */
export function hiddenAliasChecks(job: Job): Check[] {
  const { id = [], aliases = [] } = job.dedupe ?? {};
  const paths = id.flatMap((part) => part.paths);
  return unnestsOf(job).flatMap(({ field }) => {
    const own = aliases.filter(({ path: [head] }) => head === field);
    const isReadOtherwise = paths.filter(([head]) => head === field).length > own.length;
    return own.length === 0 || isReadOtherwise ? [] : [hiddenAliasCheck(job, own)];
  });
}

/** `aliases` are all that the id reads of one element. */
function hiddenAliasCheck(job: Job, aliases: readonly ElementName[]): Check {
  const names = aliases.map(({ name }) => name.join('.')).join(' and ');
  const hidesAll = ({ value }: Row): boolean => aliases.every(({ name }) => isIdPart(valueAtPath(value, name)));
  return {
    id: `alias ${names}`,
    repeats: true,
    startsEachBatch: true,
    // Any record may be the one with such a field, so none passes for the others.
    failures: (rows) => rows.filter(hidesAll).length,
    finding: () => ({
      message: `Job.${job.name} takes ${names} in dedupe from the record, which comes before UNNEST's alias of that name. So only the first element with that id counts. To tell elements apart, use an alias that no record has, in a job with a new name.`,
      odds: 'certain',
    }),
  };
}
