import { type Command, Option } from 'commander';
import type { Outgoing } from '../../cloud/aws/put-records.js';
import { validPartitionKey } from '../../cloud/connectors/kinesis.js';
import { compileExpression } from '../../core/expressions/jmespath/compile.js';
import { expressionFault } from '../../core/expressions/jmespath/faults.js';
import { fieldsOf } from '../../core/ingest/warnings/field-check.js';
import type { Job } from '../../core/jobs/job.js';
import { type Application, readApplication } from '../../core/properties/application.js';
import { mergeGroups } from '../../core/properties/groups.js';
import type { CustomCode } from '../../core/records/custom.js';
import { decodeRecord } from '../../core/records/decode.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { CsvFormat, Format, Row } from '../../core/records/row.js';
import { looseRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { flatten } from '../../core/support/iterate.js';
import { chooseInput } from '../config/load.js';
import { csvLineSkipper } from '../files/csv-skipped-lines.js';
import { isFolder, openRecordFolder } from '../files/folder.js';
import { type FileOptions, openRecordFile, type RecordFile, withoutRepeats } from '../files/open.js';
import type { Quoting } from '../files/quoted-lines.js';
import { host } from '../process/host.js';
import { say, warn } from '../process/terminal.js';
import { FileWatch } from './file-watch.js';

/** By the word that `--input-format` takes. */
const KINDS = { json: 'json', jsonl: 'json', table: 'table', csv: 'table', tsv: 'table', text: 'text' } as const;

export interface ReadingOptions extends Pick<FileOptions, 'encoding' | 'delimiter' | 'decimal'> {
  readonly inputFormat?: keyof typeof KINDS;
}

export interface InputFileOptions extends ReadingOptions {
  readonly to?: string;
  readonly partitionKey?: string;
}

export function withReadingOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--input-format <kind>', 'what the file holds (default: detected)').choices(Object.keys(KINDS)),
    )
    .option('--encoding <name>', "the file's encoding (default: detected)")
    .option('--delimiter <character>', "a table's delimiter, tab or space (default: detected)")
    .addOption(new Option('--decimal <mark>', "a table's decimal mark (default: detected)").choices(['.', ',']));
}

export function withInputFileOptions(command: Command): Command {
  return withReadingOptions(command)
    .option('--to <group>', 'the input that gets the records (default: the first)')
    .option('--partition-key <expression>', "each record's partition key (default: its number)");
}

export function fileOptionsOf({ inputFormat, encoding, delimiter, decimal }: ReadingOptions): FileOptions {
  const kind = inputFormat && KINDS[inputFormat];
  return { kind, encoding, delimiter, decimal, onNotice: say, openStdin: () => host().stdin };
}

/** Adds what an input's format and its jobs say about how to read a file. */
export function fileOptionsFor(
  given: FileOptions,
  jobs: readonly Job[],
  format: Format,
  code: CustomCode,
): FileOptions {
  const fields = fieldsOf(jobs);
  // Where the input or the user's code does the parsing, each line is a record.
  const isDeclared = format.type !== 'json' || code.decode !== undefined;
  // An input with `format: csv` takes a table as it is, and could not read one that had been turned into JSON.
  const isCsv = format.type === 'csv' && !code.decode;
  const chosen = isCsv && given.kind === 'table' ? undefined : given.kind;
  const mayHoldLogMessages = format.envelope !== undefined && !chosen;
  const logs = { mayHoldLogMessages, logFormat: mayHoldLogMessages && !code.decode ? format : undefined };
  if (chosen || !isDeclared) return { ...given, fields, ...logs };

  for (const flag of ['delimiter', 'decimal'] as const)
    if (given[flag])
      given.onNotice?.(`--${flag} has no effect, because the input's own format says how a line is read.`);
  const quoting = isCsv ? quotingOf(format) : undefined;
  return { ...given, kind: 'text', fields, ...logs, quoting };
}

function quotingOf({ quote = '"', delimiter, columns, ignoresExtraColumns }: CsvFormat): Quoting | undefined {
  return quote === 'none' ? undefined : { quote, delimiter, cellCount: columns.length, ignoresExtraColumns };
}

export interface FileRecord extends Outgoing {
  readonly data: Buffer;
  /** Its position in the file, counted from 1. */
  readonly number: number;
}

export interface InputFile {
  /** The given application. If the input has no format, and the file and jobs call for text, it is set to text. */
  readonly application: Application;
  readonly inputId: string;
  /** After the last record, a warning is printed for each sign that a job does not fit them. */
  readonly records: AsyncIterable<FileRecord>;
  /** The same records, many at a time. Iterate only one of the two. */
  readonly pages: AsyncIterable<FileRecord[]>;
  fractionRead(): number | undefined;
}

/** Opens a user's file, or a folder of them, as the records of one of the application's inputs. */
export async function openInputFile(
  path: string,
  given: Application,
  options: InputFileOptions,
  code: CustomCode = {},
): Promise<InputFile> {
  const { id, format: declared } = chooseInput(given.inputs, options.to);
  const jobs = given.jobs.filter(({ formats }) => id in formats);
  const fields = fieldsOf(jobs);
  const chosen = fileOptionsOf(options);
  const fileOptions = fileOptionsFor(chosen, jobs, declared, code);
  const skipping = { ...chosen, onNotice: withoutRepeats(chosen.onNotice) };
  const adapt = (one: RecordFile): RecordFile =>
    one.kind === 'text' ? without(csvLineSkipper(declared, code, skipping), one) : one;
  const file = (await isFolder(path))
    ? await openRecordFolder(path, fileOptions, adapt)
    : adapt(await openRecordFile(path, fileOptions));

  const isText =
    file.kind === 'text' && !given.groups[id]?.format && jobs.length > 0 && fields.every((field) => field === 'line');
  const application = isText ? readApplication(mergeGroups(given.groups, { [id]: { format: 'text' } })) : given;
  const decoding = { input: id, format: chooseInput(application.inputs, id).format, code };
  const keyOf = partitionKeyReader(options.partitionKey);
  const watchedJobs = application.jobs.filter(({ formats }) => id in formats);
  const watch = new FileWatch(watchedJobs, id, code);

  let number = 0;
  function recordOf(data: Buffer): FileRecord {
    const rows = keyOf ? decodeRecord(looseRecord(data, null, 0), decoding).items : [];
    watch.see(data);
    number++;
    return { data, number, partitionKey: validPartitionKey(keyOf?.(rows[0]) ?? String(number)) };
  }
  async function* watched<T, R>(items: AsyncIterable<T>, convert: (item: T) => R): AsyncGenerator<R> {
    for await (const item of items) yield convert(item);
    for (const warning of watch.warnings()) warn(warning);
  }
  const pages = watched(file.pages, (page) => page.map(recordOf));
  const records = watched(file.records, recordOf);
  return { application, inputId: id, records, pages, fractionRead: file.fractionRead };
}

function without(isSkipped: (line: Buffer) => boolean, file: RecordFile): RecordFile {
  async function* kept(): AsyncGenerator<Buffer[]> {
    for await (const page of file.pages) yield page.filter((line) => !isSkipped(line));
  }
  const pages = kept();
  return { ...file, pages, records: flatten(pages) };
}

function partitionKeyReader(
  text: string | undefined,
): ((row: Row | RejectReason | undefined) => string | null) | undefined {
  if (text === undefined) return undefined;
  const fault = expressionFault(text);
  if (fault) throw new UserError(`--partition-key ${text}: ${fault}`);
  const readKey = compileExpression(text).asKeyPart();
  return (row) => {
    try {
      return !row || row instanceof RejectReason ? null : readKey(row);
    } catch {
      // The record is still sent, with its number as the partition key.
      return null;
    }
  };
}
