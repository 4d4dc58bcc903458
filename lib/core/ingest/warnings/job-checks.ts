import type { Expression } from '../../expressions/expression.js';
import { type Job, shownText } from '../../jobs/job.js';
import { unnestsOf } from '../../jobs/row-steps.js';
import { isLogMessage } from '../../records/cloudwatch-logs.js';
import { headerMatcher } from '../../records/csv-header.js';
import type { CsvFormat, Row } from '../../records/row.js';
import { valueAtPath } from '../../values/json.js';
import { bracketChecks } from './bracket-check.js';
import type { Check } from './check.js';
import { hiddenAliasChecks } from './dedupe-check.js';
import { epochChecks } from './epoch-check.js';
import { fieldCheckId, fieldChecks, fieldsOf } from './field-check.js';
import { timeCheck } from './time-check.js';

export const HEADER_CHECK = 'header';
const ENVELOPE = 'envelope';
const ENVELOPE_FIELDS = ['messageType', 'owner', 'logGroup', 'logStream', 'subscriptionFilters', 'logEvents'];

export function checksOf(job: Job): Check[] {
  const tables = Object.values(job.formats).filter((format) => format.type === 'csv');
  const checks = [
    ...(tables.length > 0 ? [strayHeaderCheck(job, tables), ...bracketChecks(job, tables)] : []),
    ...fieldChecks(job),
    ...hiddenAliasChecks(job),
    ...job.key.map((part, index) => keyCheck(job, part, index)),
    ...(job.time && !job.time.format.pattern ? [timeCheck(job, job.time)] : []),
    ...epochChecks(job),
    ...job.rowSteps.flatMap((step) => (step.kind === 'filter' ? filterCheck(job, step.expression) : [])),
  ];
  // A job that names the message's own fields means to read it as a row.
  if (fieldsOf([job]).some((field) => ENVELOPE_FIELDS.includes(field))) return checks;
  return [envelopeCheck(job), ...checks.map((check) => ({ ...check, causes: [ENVELOPE, ...(check.causes ?? [])] }))];
}

/** The checks of the fields that an expression needs. If one of those fails, it says more. */
function causesOf(job: Job, expression: Expression): string[] {
  return [expression, ...unnestsOf(job).map((step) => step.expression)].flatMap(({ paths }) => paths.map(fieldCheckId));
}

function keyCheck(job: Job, part: Expression, index: number): Check {
  return {
    id: `key ${part.text}`,
    repeats: true,
    causes: causesOf(job, part),
    failures: (_, { placed }) => (placed.some(({ key }) => key[index] !== null) ? 'passed' : placed.length),
    finding: () => ({
      message: `Job.${job.name} has the key ${shownText(job, part.text)}, which is null in every row.`,
      odds: 'may be rare',
    }),
  };
}

function filterCheck(job: Job, filter: Expression): Check {
  const { filterName, filterAdvice } = job.language;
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
        : `Job.${job.name} counted nothing, because no row passes its ${filterName}.${filterAdvice}`,
      odds: 'may be rare',
    }),
  };
}

/** The handler skips only a header that is exactly `format.columns`. This looks at the first row of every record. */
function strayHeaderCheck(job: Job, formats: readonly CsvFormat[]): Check {
  const matchers = formats.map(({ columns }) => ({ columns, matchOf: headerMatcher(columns) }));
  const isHeader = ({ value }: Row): boolean =>
    matchers.some(({ columns, matchOf }) => matchOf(columns.map((column) => `${valueAtPath(value, [column])}`)));
  return {
    id: HEADER_CHECK,
    repeats: false,
    startsEachBatch: true,
    failures: ([first]) => Number(first !== undefined && isHeader(first)),
    finding: () => ({
      message: `Job.${job.name} takes a header for a row, because it differs from format.columns in case, spaces, names or order. If it is the order, the rows below it are misread too.`,
      odds: 'certain',
    }),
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
