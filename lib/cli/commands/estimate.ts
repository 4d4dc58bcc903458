import type { Command } from 'commander';
import type { Job } from '../../core/jobs/job.js';
import { stripesAdvice } from '../../core/properties/stripes.js';
import { UserError } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { chooseInput, loadApplication } from '../config/load.js';
import {
  addCommand,
  codeOption,
  formatOption,
  loadCode,
  type PropertyOptions,
  positiveNumber,
  wholeNumber,
} from '../config/options.js';
import { billOf } from '../cost/bill.js';
import { choicesOf } from '../cost/choices.js';
import { describeEstimate } from '../cost/describe.js';
import { type JobProfile, profileOf } from '../cost/profile.js';
import { type Sample, SampleBuilder } from '../cost/sample.js';
import { trafficOf } from '../cost/traffic.js';
import { usageOf } from '../cost/usage.js';
import { assignFile } from '../input/assign-files.js';
import { type InputFileOptions, openInputFile, withInputFileOptions } from '../input/input-file.js';
import { counted, print, say, warn } from '../process/terminal.js';

interface EstimateOptions extends PropertyOptions, InputFileOptions {
  readonly input: string;
  readonly rate: number;
  readonly shards?: number;
  readonly format: 'table' | 'jsonl';
  readonly code?: string;
}

const WINDOWS_SECONDS = [1, 5, 30, 60, 300];
const SAMPLE_RECORDS = 200_000;
/** Keys are counted over a pane or this long, which is the longest flush that is shown unasked. */
const COUNTED_SECONDS = 3600;
const LEFT_OUT =
  'Left out: the streams of InputStream0 and OutputStream0, which both need; what follows an output, retries, conflicts, late rows that reopen windows, your own reads, on-demand backups and the dashboard.';
const SHARD_RECORDS = 1000;
const SHARD_BYTES = 1_000_000;

export function addEstimate(program: Command): void {
  const command = addCommand(
    program,
    'estimate',
    "estimate the monthly cost of your jobs, beside Managed Flink's minimum",
    'estimate --properties config/prices.yaml --input ticks.jsonl --rate 1000 --shards 2',
  )
    .requiredOption('-i, --input <[table=]file>', 'a sample of the records')
    .requiredOption('--rate <records>', 'records a second on the stream', positiveNumber)
    .option('--shards <count>', "the stream's shards (default: the fewest that take the rate)", wholeNumber)
    .addOption(formatOption())
    .addOption(codeOption());
  withInputFileOptions(command).action(estimate);
}

async function estimate(options: EstimateOptions): Promise<void> {
  const { rate } = options;
  const code = await loadCode(options.code);
  const given = await loadApplication(options);
  const { path, to } = assignFile(options.input, given, options.to);
  const file = await openInputFile(path, given, { ...options, to }, code);
  const { application } = file;
  const input = chooseInput(application.inputs, file.inputId);
  const builder = new SampleBuilder(application.jobs, input, code);
  let isTruncated = false;
  for await (const record of file.records) {
    isTruncated = builder.add(record) >= SAMPLE_RECORDS;
    if (isTruncated) break;
  }
  const sample = builder.finish(options.partitionKey !== undefined, isTruncated);
  if (sample.records.length === 0) throw new UserError(`${options.input} has no records to estimate from.`);

  const needed = Math.ceil(Math.max(rate / SHARD_RECORDS, (rate * sample.meanBytes) / SHARD_BYTES));
  const shards = options.shards ?? needed;
  if (needed > shards) warn(`That rate needs at least ${needed} shards: one takes 1,000 records or 1 MB a second.`);
  warnAboutSample(sample, application.jobs, shards);

  const windows = [...new Set([...WINDOWS_SECONDS, input.batchWindowSeconds || 1])].sort((a, b) => a - b);
  const profiles = new Map(application.jobs.map((job) => [job, profileOf(job, sample, { rate, shards })]));
  for (const [job, profile] of profiles) warnIfTooSmall(job, profile, sample);
  const traffics = windows.map((windowSeconds) =>
    trafficOf(sample, profiles, { rate, shards, windowSeconds, batchSize: input.batchSize }),
  );
  const bills = traffics.map((traffic) => billOf(usageOf(traffic, application), application));
  if (traffics.some(({ batchRecords }) => batchRecords > sample.records.length)) {
    warn(
      'A batch can be larger than the sample. If the stream has keys that the sample lacks, it costs more than this.',
    );
  }
  if (options.format === 'jsonl') await print(bills.map((bill) => JSON.stringify(bill)).join('\n'));
  else await print(describeEstimate(bills, choicesOf(application, traffics)));
  say(`US dollars a month in us-east-1 for ${counted(shards, 'shard')}.\n${LEFT_OUT}`);
}

function warnIfTooSmall(job: Job, { keys, members, rate, paneSeconds }: JobProfile, { isTruncated }: Sample): void {
  const records = rate * Math.min(paneSeconds, Math.max(COUNTED_SECONDS, (job.flushMs ?? 0) / SECOND_MS));
  for (const [noun, values] of [
    ['key', keys],
    ['distinct value', members],
  ] as const) {
    if (!values.isTooSmallFor(records)) continue;
    const projected = counted(Number(values.projected(records).toPrecision(2)), noun);
    const effect = isTruncated
      ? `Only ${counted(SAMPLE_RECORDS, 'record')} are read, so the figures rest on a guess of ${projected}.`
      : `The figures are for those alone, and there may be ${projected}, which would cost more. Give a larger sample.`;
    warn(
      `Job.${job.name}: the sample is too small to show the number of ${noun}s. It has ${counted(values.seen, noun)}, and new ones are still coming at its end. ${effect}`,
    );
  }
}

function warnAboutSample({ records, keyed }: Sample, jobs: readonly Job[], shards: number): void {
  const rejected = records.filter(({ rejects }) => rejects > 0).length;
  if (rejected > 0) {
    warn(
      `${counted(rejected, 'record')} of the sample would be rejected, which costs a write each; windrow run says why.`,
    );
  }
  // Stripes help only when every shard writes to every key.
  if (keyed) return;
  for (const job of jobs.filter(({ flushMs, rowColumns }) => flushMs === undefined && !rowColumns)) {
    const advice = stripesAdvice(job, shards);
    if (advice) warn(advice);
  }
}
