import type { Expression, FieldPath } from '../expressions/expression.js';
import { expressionsOf, type Job } from '../jobs/job.js';
import { isLogMessage } from '../records/cloudwatch-logs.js';
import type { Row } from '../records/row.js';
import { DAY_MS } from '../time/duration.js';
import { PACKED_DAY } from '../time/parse.js';
import { isNumeric } from '../values/decimal.js';
import { valueAtPath } from '../values/json.js';
import type { Check } from './check.js';
import { fieldCheck, fieldCheckId, fieldsOf } from './field-check.js';

/** Early in 1973. A year, a count of days or a spreadsheet's serial date is far below it. */
const LIKELY_EPOCH_SECONDS = 1e8;
const PACKED_HOUR = new RegExp(String.raw`^${PACKED_DAY}(?:[01]\d|2[0-3])$`);
const ENVELOPE = 'envelope';
const ENVELOPE_FIELDS = ['messageType', 'owner', 'logGroup', 'logStream', 'subscriptionFilters', 'logEvents'];

export function checksOf(job: Job): Check[] {
  const names = expressionsOf(job).flatMap(({ paths, pathsByName }) => pathsByName ?? paths.map((path) => [path]));
  const distinct = new Map(names.map((paths) => [paths.map(fieldCheckId).join(), paths]));
  const isElement = ([path = []]: readonly FieldPath[]): boolean =>
    path.length === 1 && !fieldsOf([job]).includes(path[0] ?? '');
  const checks = [
    ...[...distinct.values()].filter((paths) => !isElement(paths)).map((paths) => fieldCheck(job, paths)),
    ...job.key.map((part, index) => keyCheck(job, part, index)),
    ...(job.time && !job.time.format.pattern ? [timeCheck(job, job.time)] : []),
    ...(job.filter ? [filterCheck(job, job.filter)] : []),
  ];
  // A job that names the message's own fields means to read it as a row.
  if (fieldsOf([job]).some((field) => ENVELOPE_FIELDS.includes(field))) return checks;
  return [envelopeCheck(job), ...checks.map((check) => ({ ...check, causes: [ENVELOPE, ...(check.causes ?? [])] }))];
}

/** The checks of the fields that an expression needs. If one of those fails, it says more. */
function causesOf(job: Job, expression: Expression): string[] {
  return [expression, ...job.explode.map(({ array }) => array)].flatMap(({ paths }) => paths.map(fieldCheckId));
}

function keyCheck(job: Job, part: Expression, index: number): Check {
  return {
    id: `key ${part.text}`,
    repeats: true,
    causes: causesOf(job, part),
    failures: (_, { placed }) => (placed.some(({ key }) => key[index] !== null) ? 'passed' : placed.length),
    finding: () => ({
      message: `Job.${job.name} has the key ${part.text}, which is null in every row.`,
      odds: 'may be rare',
    }),
  };
}

function filterCheck(job: Job, filter: Expression): Check {
  const types =
    job.language === 'sql'
      ? ''
      : " If it should match, check the types: '10' is text, `10` is a number, and so is a CSV cell of digits.";
  let hasUnread = false;
  return {
    id: `filter ${filter.text}`,
    repeats: false,
    causes: causesOf(job, filter),
    failures(rows, { placed, rejected }) {
      // A row that was read and then rejected has got past the filter, or failed in it. Its reject says more.
      if (placed.length > 0 || rejected.some(({ kind }) => kind !== 'malformed')) return 'passed';
      hasUnread ||= rejected.length > 0;
      return rows.length;
    },
    finding: () => ({
      message: hasUnread
        ? `Job.${job.name} counted nothing. The rows that it wants may be among those that were rejected as malformed.`
        : `Job.${job.name} counted nothing, because no row passes its ${job.language === 'sql' ? 'WHERE' : 'filter'}.${types}`,
      odds: 'may be rare',
    }),
  };
}

/** Numbers that are read as epoch seconds, and are far more likely to be something else. */
const DOUBTFUL_NUMBERS = [
  {
    what: 'small number',
    format: 'epoch_days',
    matches: (text: string): boolean => Number(text) !== 0 && Math.abs(Number(text)) < LIKELY_EPOCH_SECONDS,
    isMisread: (timeMs: number): boolean => Math.abs(timeMs) < LIKELY_EPOCH_SECONDS * 1000,
  },
  {
    what: 'date and hour',
    format: 'yyyyMMddHH',
    matches: (text: string): boolean => PACKED_HOUR.test(text),
    isMisread: (timeMs: number): boolean => timeMs > Date.now() + 365 * DAY_MS,
  },
] as const;

function timeCheck(job: Job, { value, format }: NonNullable<Job['time']>): Check {
  const readTime = value.asTime(format);
  let example = '';
  let doubt: (typeof DOUBTFUL_NUMBERS)[number] = DOUBTFUL_NUMBERS[0];
  const isDoubtful = (row: Row): boolean => {
    const written = valueAtPath(row.value, value.paths[0] ?? []);
    if (typeof written === 'object' || !isNumeric(`${written}`)) return false;
    const found = DOUBTFUL_NUMBERS.find(({ matches }) => matches(`${written}`));
    try {
      if (!found?.isMisread(readTime(row).ms)) return false;
    } catch {
      // The job rejects such a row, and says why.
      return false;
    }
    [example, doubt] = [`${written}`, found];
    return true;
  };
  return {
    id: 'time',
    repeats: true,
    failures(rows, { placed }) {
      const doubtful = rows.filter(isDoubtful).length;
      return doubtful === 0 && placed.length > 0 ? 'passed' : doubtful;
    },
    finding() {
      const advice = `as seconds since 1970. If it is something else, set time.format, such as ${doubt.format}.`;
      return {
        message: `Job.${job.name} reads the time ${example} ${advice}`,
        withoutPayload: `Job.${job.name} reads the ${doubt.what} in ${value.text} ${advice}`,
        odds: 'certain',
      };
    },
  };
}

function envelopeCheck(job: Job): Check {
  const isEnvelope = ({ value }: Row): boolean =>
    isLogMessage(value) || (typeof value.line === 'string' && value.line.startsWith('{"messageType":"'));
  return {
    id: ENVELOPE,
    repeats: true,
    failures: (rows) => (rows.every(isEnvelope) ? rows.length : 'passed'),
    finding: () => ({
      message: `Job.${job.name} takes each CloudWatch Logs message as one row. To count the log events inside, set format.envelope to cloudwatch-logs on the input.`,
      odds: 'certain',
    }),
  };
}
