import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import type { Command } from 'commander';
import { SAFE_RECORD_BYTES } from '../../cloud/aws/put-records.js';
import type { Reject } from '../../cloud/store/rejects.js';
import { callsFunction, type Job } from '../../core/jobs/job.js';
import { type Application, readApplication } from '../../core/properties/application.js';
import { mergeGroups } from '../../core/properties/groups.js';
import type { CustomCode } from '../../core/records/custom.js';
import { UserError } from '../../core/support/errors.js';
import { loadJobs, loadQuery, propertiesFileOf, refuseAsNewJobs } from '../config/load.js';
import {
  addCommand,
  codeOption,
  formatOption,
  loadCode,
  type PropertyOptions,
  repeated,
  wholeNumber,
} from '../config/options.js';
import { claimOutput } from '../format/output-file.js';
import { reportRejects } from '../format/report.js';
import { RESULT_FORMATS, type ResultFormat } from '../format/results.js';
import { type AssignedFile, assignFiles } from '../input/assign-files.js';
import {
  type FileRecord,
  type InputFile,
  type InputFileOptions,
  openInputFile,
  withInputFileOptions,
} from '../input/input-file.js';
import { paced } from '../local/producer.js';
import { EXIT } from '../process/exit.js';
import { setExitCode } from '../process/host.js';
import { counted, say, showProgress, warn } from '../process/terminal.js';
import type { Engine, RunOutcome } from '../run/engine.js';
import { MemoryRun } from '../run/memory-run.js';
import { startServicesRun } from '../run/services-run.js';

interface RunOptions extends PropertyOptions, InputFileOptions {
  readonly input?: readonly string[];
  readonly sql?: string;
  readonly format: ResultFormat;
  readonly shards: number;
  readonly rejects?: string;
  readonly strict?: boolean;
  readonly services?: boolean;
  readonly code?: string;
}

export function addRun(program: Command): void {
  const command = addCommand(
    program,
    'run [file]',
    'run the jobs over a file, and print every window',
    'run --properties config/prices.yaml --input ticks.jsonl',
  )
    .option(
      '-i, --input <[table=]file>',
      'a file or folder of JSON, CSV, logs or text, compressed or not; - for standard input. May be repeated',
      repeated,
    )
    .option('--sql <query>', 'run this query as the job sql, with no properties file')
    .addOption(formatOption(RESULT_FORMATS))
    .option('--shards <count>', "with one, the file's order breaks ties for first and last", wholeNumber, 1)
    .option('--rejects <file>', 'save the rejected rows, as JSON Lines')
    .option('--strict', 'exit with 3 if anything was rejected')
    .option('--services', 'go through the handler and embedded Kinesis and DynamoDB, which is far slower')
    .addOption(codeOption());
  withInputFileOptions(command).action(run);
}

async function run(argument: string | undefined, options: RunOptions): Promise<void> {
  const given = await (options.sql === undefined ? loadJobs(options) : loadQuery(options.sql, options));
  const script = propertiesFileOf(options);
  const assigned = assignFiles(options.input ?? (argument ? [argument] : []), given, options.to, script);
  if (assigned.length === 0) throw new UserError('Name the file to run with --input FILE, or - for standard input.');
  if (given.jobs.length === 0)
    throw new UserError('There is no job to run. Add a Job.<name> group, or write one with windrow init SAMPLE.');
  refuseAsNewJobs(given);
  const code = await loadCode(options.code);
  const { application, files } = await openFiles(assigned, given, options, code);
  warnOfPartitionKey(given.jobs, options);
  if (options.rejects) claimOutput(options.rejects, [...assigned.map(({ path }) => path), script]);

  const engine: Engine = options.services
    ? await startServicesRun(application, code)
    : new MemoryRun(application, options.shards, code);
  try {
    const { records, unsent } = await feed(engine, files, options);
    const outcome = await engine.finish(options.format);
    const { hasRejects, rejectedRecords } = outcome;
    const isClean = !hasRejects && unsent === 0;
    say(
      `${[`${counted(records, 'record')} read`, ...describeOutcome(outcome, given), ...(isClean ? ['0 rejected'] : [])].join('; ')}.`,
    );
    if (hasRejects) await reportRejects(engine.rejects(), application.jobs, rejectedRecords);
    if (unsent > 0) say(`${counted(unsent, 'record')} rejected as too large for Kinesis.`);
    if (options.rejects) await pipeline(rejectLines(engine.rejects()), createWriteStream(options.rejects));
    if (options.strict && !isClean) setExitCode(EXIT.rejected);
  } finally {
    await engine.stop();
  }
}

/** Opening a file can settle its input's format, so this gives the application too. */
async function openFiles(
  assigned: readonly AssignedFile[],
  given: Application,
  options: RunOptions,
  code: CustomCode,
): Promise<{ application: Application; files: InputFile[] }> {
  let application = given;
  const files: InputFile[] = [];
  for (const { path, to } of assigned) {
    const file = await openInputFile(path, application, { ...options, to }, code);
    application = readApplication(
      mergeGroups(file.application.groups, { [to]: { 'stream.shards': String(options.shards) } }),
    );
    files.push(file);
  }
  for (const { table } of given.inputs.filter((input) => input.table && !assigned.some(({ to }) => to === input.id)))
    warn(`The table ${table} has no file, so it is empty. Give it one with --input ${table}=FILE.`);
  return { application, files };
}

function describeOutcome({ results, rowsCounted, rowsPassed }: RunOutcome, { jobs }: Application): string[] {
  const passing = jobs.filter(({ rowColumns }) => rowColumns).length;
  return [
    ...(passing < jobs.length
      ? [`${counted(rowsCounted, 'row')} counted in ${counted(results - rowsPassed, 'window')}`]
      : []),
    ...(passing > 0 ? [`${counted(rowsPassed, 'row')} passed on`] : []),
  ];
}

function warnOfPartitionKey(jobs: readonly Job[], { partitionKey }: RunOptions): void {
  if (partitionKey !== undefined) return;
  for (const { name } of jobs.filter((job) => callsFunction(job, 'partition_key')))
    warn(
      `The job ${name} reads partition_key(), which for a file is each record's number. Set it with --partition-key.`,
    );
}

/** Gives how many records there were, and how many of them no stream would take. */
async function feed(
  engine: Engine,
  files: readonly InputFile[],
  { services }: RunOptions,
): Promise<{ records: number; unsent: number }> {
  let records = 0;
  let unsent = 0;
  showProgress(0, 0);
  for (const file of files) {
    for await (const page of services ? paced(file.records) : file.pages) {
      const fitting = page.map(compressToFit).filter((record) => record !== undefined);
      await engine.add(file.inputId, fitting);
      records += page.length;
      unsent += page.length - fitting.length;
      showProgress(records, file.fractionRead());
    }
  }
  return { records, unsent };
}

/** A stream takes 1 MiB. The handler unpacks gzip, so a larger record can still get through. */
function compressToFit(record: FileRecord): FileRecord | undefined {
  const maxBytes = SAFE_RECORD_BYTES - Buffer.byteLength(record.partitionKey);
  if (record.data.length <= maxBytes) return record;
  const data = gzipSync(record.data);
  if (data.length <= maxBytes) return { ...record, data };
  warn(`Record ${record.number} has ${record.data.length} bytes, and is too large for Kinesis even when compressed.`);
  return undefined;
}

async function* rejectLines(rejects: AsyncIterable<Reject>): AsyncGenerator<string> {
  for await (const reject of rejects) yield `${JSON.stringify(reject)}\n`;
}
