import { formatDuration } from '../../core/time/duration.js';
import { formatTable } from '../format/table.js';
import type { Bill } from './bill.js';
import type { Choice, Choices } from './choices.js';

/** The estimate for people: the properties as given, other settings of `flush`, Flink, and what to choose. */
export function describeEstimate(bills: readonly Bill[], choices: Choices): string {
  const [first] = bills;
  if (!first) return '';
  const { jobs, all, recommended } = choices;
  const names = jobs.map((name) => `Job.${name}`).join(', ');
  const windowsSeconds = bills.map(({ batchWindowSeconds }) => batchWindowSeconds);
  return [
    billsTable(bills),
    first.dedupe > 0 &&
      `dedupe writes an id for each row and stores it. That is ${dollars(first.dedupe)} of DynamoDB's part, and no batching window or flush lowers it.`,
    `Managed Flink would cost at least ${dollars(flinkOf(first))}: its minimum, and ${dollars(first.flinkWrites)} for its own writes to DynamoDB.\n${verdictOn(bills)}`,
    jobs.length > 0 && `Totals by batching window, with other settings of flush for ${names}:`,
    jobs.length > 0 && choicesTable(all, windowsSeconds),
    jobs.length > 0 && recommended && recommendationOf(recommended),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function dollars(amount: number): string {
  return `$${amount.toLocaleString('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 2 })}`;
}

function flinkOf({ flinkMinimum, flinkWrites }: Bill): number {
  return flinkMinimum + flinkWrites;
}

function billsTable(bills: readonly Bill[]): string {
  const hasS3 = bills.some(({ s3 }) => s3 > 0);
  const hasOutputs = bills.some(({ outputs }) => outputs > 0);
  const rows = bills.map(
    ({ batchWindowSeconds, writeUnits, dynamodb, s3, lambda, cloudwatch, outputs, total, flinkMinimum }) => [
      `${batchWindowSeconds}s`,
      writeUnits.toLocaleString('en-US'),
      ...[
        dynamodb,
        ...(hasS3 ? [s3] : []),
        lambda,
        cloudwatch,
        ...(hasOutputs ? [outputs] : []),
        total,
        flinkMinimum,
      ].map(dollars),
    ],
  );
  const services = ['DynamoDB', ...(hasS3 ? ['S3'] : []), 'Lambda', 'CloudWatch', ...(hasOutputs ? ['outputs'] : [])];
  return formatTable(['batching window', 'write units', ...services, 'total', "Managed Flink's minimum"], rows);
}

function choicesTable(choices: readonly Choice[], windowsSeconds: readonly number[]): string {
  const rows = [...new Set(choices.map(({ flushMs }) => flushMs))].map((flushMs) => [
    flushMs === undefined ? 'none' : formatDuration(flushMs),
    ...choices.filter((choice) => choice.flushMs === flushMs).map(({ bill }) => dollars(bill.total)),
  ]);
  return formatTable(['flush', ...windowsSeconds.map((seconds) => `${seconds}s`)], rows);
}

function verdictOn(bills: readonly Bill[]): string {
  const costlier = bills.filter((bill) => bill.total > flinkOf(bill)).map((bill) => `${bill.batchWindowSeconds}s`);
  if (costlier.length === 0) return 'Windrow costs less with every batching window.';
  const when =
    costlier.length === bills.length ? 'every batching window' : `a batching window of ${costlier.join(' or ')}`;
  return `With the properties as given, Managed Flink would be cheaper with ${when}.`;
}

function recommendationOf({ flushMs, bill }: Choice): string {
  const flush = flushMs === undefined ? 'no flush' : `flush: ${formatDuration(flushMs)}`;
  return [
    `Recommended: ${flush} with source.batch.window: ${bill.batchWindowSeconds}s, for ${dollars(bill.total)}.`,
    'It has the freshest results of the settings that cost little more than the cheapest.',
    ...(bill.total > flinkOf(bill)
      ? [
          'Managed Flink may still be cheaper. Writes fall with a longer window.size, or when each key keeps to one shard.',
        ]
      : []),
  ].join('\n');
}
