import { type EpochRead, type Job, shownText } from '../../jobs/job.js';
import { unnestsOf } from '../../jobs/row-steps.js';
import type { Row } from '../../records/row.js';
import { type Check, someExploded, unlessRejected } from './check.js';
import { TOO_MANY_TO_EXCUSE } from './time-check.js';

const UNITS = [
  { places: 0, name: 'seconds', format: 'epoch_seconds' },
  { places: 3, name: 'milliseconds', format: 'epoch_millis' },
  { places: 6, name: 'microseconds', format: 'epoch_micros' },
  { places: 9, name: 'nanoseconds', format: 'epoch_nanos' },
] as const;

type Unit = (typeof UNITS)[number];

/** From 1990 to 2100. In the next finer unit, such a count lands in the first seven weeks of 1970. */
const LIKELY_SECONDS = { least: 6.3e8, most: 4.1e9 };

/** A count that is read in too fine a unit lands in 1970. One in too coarse a unit is past the year 9999, and rejected. */
export function epochChecks(job: Job): Check[] {
  const ofCalls = job.epochReads.map((read) =>
    epochCheck(job, read, ({ places }) => `write TO_TIMESTAMP_LTZ(${read.shown}, ${places})`),
  );
  const unit = UNITS.find(({ format }) => format === job.time?.format.pattern);
  if (!job.time || !unit) return ofCalls;
  const read = { count: job.time.value, places: unit.places, shown: shownText(job, job.time.value.text) };
  return [...ofCalls, epochCheck(job, read, ({ format }) => `set time.format to ${format}`)];
}

function epochCheck(job: Job, { count, places, shown }: EpochRead, remedy: (unit: Unit) => string): Check {
  const readCount = unlessRejected(count.asKeyPart());
  const isOfElement = unnestsOf(job).some(({ field }) => count.paths.some(([head]) => head === field));
  const expand = isOfElement ? someExploded(job) : (row: Row) => [row];
  let likely: Unit = UNITS[0];
  return {
    id: `epoch ${count.text} ${places}`,
    repeats: true,
    startsEachBatch: true,
    failures(rows, { placed }, failedBefore) {
      // A count of 0 is a placeholder, and shows nothing either way.
      const counts = rows
        .flatMap(expand)
        .map((row) => Number(readCount(row) ?? 0))
        .filter((number) => number !== 0);
      const units = counts.flatMap((number) => likelyUnitOf(number) ?? []).filter((unit) => unit.places + 3 <= places);
      if (units.length === 0) return counts.length > 0 && failedBefore < TOO_MANY_TO_EXCUSE ? 'passed' : 0;
      likely = units[0] ?? likely;
      return Math.min(units.length, placed.length);
    },
    finding: () => ({
      message: `Job.${job.name} reads ${shown} as a time in 1970. It looks like ${likely.name}; if so, ${remedy(likely)}.`,
      odds: 'certain',
    }),
  };
}

function likelyUnitOf(count: number): Unit | undefined {
  const { least, most } = LIKELY_SECONDS;
  return UNITS.find(({ places }) => count >= least * 10 ** places && count < most * 10 ** places);
}
