import { quoteName } from '../../expressions/sql/tokens.js';
import { type Job, shownText } from '../../jobs/job.js';
import type { Row } from '../../records/row.js';
import { DAY_MS } from '../../time/duration.js';
import { PACKED_DAY } from '../../time/parse.js';
import { isNumeric } from '../../values/decimal.js';
import { valueAtPath } from '../../values/json.js';
import { type Check, unlessRejected } from './check.js';
import { FieldNames } from './field-names.js';

/** Early in 1973. A year, a count of days or a spreadsheet's serial date is far below it. */
const LIKELY_EPOCH_SECONDS = 1e8;
/** Meters often number a day's hours from 1 to 24. */
const PACKED_HOUR = new RegExp(String.raw`^${PACKED_DAY}(?:[01]\d|2[0-4])$`);
/** Fewer may be placeholders, such as -1, which a sound time after them excuses. */
export const TOO_MANY_TO_EXCUSE = 10;
/** As a spreadsheet's serial date, these are from 1982 to 2100. As days since 1970, they would be after 2051. */
const SERIAL_DATES = { least: 30_000, most: 73_051 };
const SERIAL_DATE_OF_1970 = 25_569;

const isIn1970 = (timeMs: number): boolean => Math.abs(timeMs) < LIKELY_EPOCH_SECONDS * 1000;
const setFormat = (format: string) => (): string => `If it is something else, set time.format, such as ${format}.`;

/** Numbers that are read as epoch seconds, and are far more likely to be something else. */
const DOUBTFUL_NUMBERS = [
  {
    what: 'small number',
    advice: (field: string): string =>
      `If it is a spreadsheet's serial date, export it as a date, or in sql give the window the time ROUND((${field} - ${SERIAL_DATE_OF_1970}) * 86400).`,
    matches: (text: string): boolean => Number(text) >= SERIAL_DATES.least && Number(text) < SERIAL_DATES.most,
    isMisread: isIn1970,
  },
  {
    what: 'small number',
    advice: setFormat('epoch_days'),
    matches: (text: string): boolean => Number(text) !== 0 && Math.abs(Number(text)) < LIKELY_EPOCH_SECONDS,
    isMisread: isIn1970,
  },
  {
    what: 'date and hour',
    advice: setFormat('yyyyMMddHH'),
    matches: (text: string): boolean => PACKED_HOUR.test(text),
    isMisread: (timeMs: number): boolean => timeMs > Date.now() + 365 * DAY_MS,
  },
] as const;

export function timeCheck(job: Job, { value, format }: NonNullable<Job['time']>): Check {
  const readTime = unlessRejected(value.asTime(format));
  let example = '';
  let doubt: (typeof DOUBTFUL_NUMBERS)[number] = DOUBTFUL_NUMBERS[0];
  const isDoubtful = (row: Row): boolean => {
    const written = valueAtPath(row.value, value.paths[0] ?? []);
    if (typeof written === 'object' || !isNumeric(`${written}`)) return false;
    const found = DOUBTFUL_NUMBERS.find(({ matches }) => matches(`${written}`));
    const time = found && readTime(row);
    if (!time || !found.isMisread(time.ms)) return false;
    [example, doubt] = [`${written}`, found];
    return true;
  };
  return {
    id: 'time',
    repeats: true,
    startsEachBatch: true,
    failures(rows, { placed }, failedBefore) {
      const doubtful = rows.filter(isDoubtful).length;
      // A time of 0 is a placeholder, and shows nothing either way.
      const isSound = doubtful === 0 && placed.some(({ timeMs }) => timeMs !== 0);
      return isSound && failedBefore < TOO_MANY_TO_EXCUSE ? 'passed' : doubtful;
    },
    finding() {
      const field = new FieldNames(job, [], quoteName).quoted(value.paths[0] ?? []);
      const advice = `as seconds since 1970. ${doubt.advice(field)}`;
      return {
        message: `Job.${job.name} reads the time ${example} ${advice}`,
        withoutPayload: `Job.${job.name} reads the ${doubt.what} in ${shownText(job, value.text)} ${advice}`,
        odds: 'certain',
      };
    },
  };
}
