import { isAscii, isUtf8 } from 'node:buffer';
import { flatten, pagesOf } from '../../core/support/iterate.js';
import { isLogExport, readLogExport, rejectedIfDamaged, startsWithLogMessage } from './cloudwatch-logs.js';
import { createRecoder, type Recoder, toUtf8 } from './encoding.js';
import { isJson, splitJson } from './json.js';
import { detectKind, isArrayFile, refuseBinaryContent, refuseBinaryFormat } from './kind.js';
import { findLayout, type Layout } from './layout.js';
import { isBlank, LINE_END, splitLines } from './lines.js';
import type { FileKind, FileOptions } from './options.js';
import { joinQuotedLines } from './quoted-lines.js';
import { type ByteSource, openSource, type SampledBytes, unpack } from './source.js';
import { readCsvTable } from './table.js';
import { isW3cLog, readW3cLog } from './w3c-log.js';

export type { FileKind, FileOptions };

const PAGE_RECORDS = 500;

export interface RecordFile {
  readonly kind: FileKind;
  /** The payloads of stream records. Iterate only once. Throws a `UserError` on reaching a part that could be misread. */
  readonly records: AsyncIterable<Buffer>;
  /** The same records, some hundreds at a time, which is much quicker. Iterate only one of the two. */
  readonly pages: AsyncIterable<Buffer[]>;
  /** From 0 to 1, or undefined on standard input and other pipes. */
  fractionRead(): number | undefined;
}

/** Streams a user's file, or standard input if `path` is `-`, as records. */
export async function openRecordFile(path: string, given: FileOptions = {}): Promise<RecordFile> {
  return readRecordFile(await openSource(path, given.openStdin), given);
}

export async function readRecordFile(source: ByteSource, given: FileOptions): Promise<RecordFile> {
  const options = { ...given, onNotice: withoutRepeats(given.onNotice) };
  try {
    const bytes = await unpack(source);
    refuseBinaryFormat(bytes.sample, source.name);
    const input = await toUtf8(bytes, source, options);
    const lines = sampleLines(input, options);
    if (!options.kind && !options.delimiter) refuseBinaryContent(input.sample, lines, source.name);
    const { kind, ...contents } = split(input, lines, source.name, options);
    const { fractionRead } = source;
    if ('records' in contents) {
      const records = closing(source, contents.records);
      return { kind, records, pages: pagesOf(records, PAGE_RECORDS), fractionRead };
    }
    const pages = closing(source, contents.pages);
    return { kind, records: flatten(pages), pages, fractionRead };
  } catch (error) {
    source.stream.destroy();
    throw error;
  }
}

type Split = Pick<RecordFile, 'kind' | 'records'> | Pick<RecordFile, 'kind' | 'pages'>;

function split({ sample, chunks }: SampledBytes, lines: readonly string[], name: string, options: FileOptions): Split {
  const { logFormat, onNotice } = options;
  const recode = createRecoder(sample, options);
  const asJson = (): AsyncIterable<Buffer[]> =>
    recodeAll(splitJson(chunks, isArrayFile(lines), onNotice), recodeIfJson(recode), options);
  if (options.mayHoldLogMessages && startsWithLogMessage(sample))
    return { kind: 'json', pages: logFormat && logFormat.type !== 'json' ? withRejectedDamage(asJson()) : asJson() };
  if (logFormat && isLogExport(lines, logFormat)) {
    onNotice?.('The input is read as an export of CloudWatch Logs. If it is not, pass --input-format text.');
    return { kind: 'json', pages: recodeAll(readLogExport(chunks), recode, options) };
  }
  const wantsTable = options.kind ? options.kind === 'table' : !options.fields?.includes('line');
  if (wantsTable && isW3cLog(lines)) return { kind: 'table', pages: readW3cLog(chunks, recode) };

  // Trying each delimiter takes a while, and JSON has no use for it.
  let layout: Layout | undefined;
  const layoutOf = (): Layout => {
    layout ??= findLayout(lines, options);
    return layout;
  };
  const kind = options.kind ?? detectKind(name, sample, lines, layoutOf, options);
  if (kind === 'table') return { kind, records: readCsvTable(chunks, layoutOf(), recode, options) };
  return { kind, pages: kind === 'json' ? asJson() : recodeAll(splitText(chunks, options), recode, options) };
}

async function* withRejectedDamage(pages: AsyncIterable<Buffer[]>): AsyncGenerator<Buffer[]> {
  for await (const page of pages) yield page.map(rejectedIfDamaged);
}

function splitText(chunks: AsyncIterable<Buffer>, { quoting, onNotice }: FileOptions): AsyncIterable<Buffer[]> {
  return quoting ? joinQuotedLines(splitLines(chunks), quoting, onNotice) : splitLines(chunks);
}

function sampleLines({ sample, isWhole }: SampledBytes, { encoding }: FileOptions): string[] {
  const recode = createRecoder(sample, { encoding });
  const lines = sample.toString('latin1').split(LINE_END);
  if (!isWhole && lines.slice(0, -1).some((line) => line.trim())) lines.pop();
  return lines.map((line) => Buffer.from(line, 'latin1')).map((line) => (recode(line) ?? line).toString());
}

/** A bad line keeps its bytes, so that the user can find it among the rejects. */
function recodeIfJson(recode: Recoder): Recoder {
  const mayRecode = (record: Buffer): boolean => isUtf8(record) || isJson(record.toString('latin1'));
  return (record) => (!isAscii(record) && mayRecode(record) ? recode(record) : record);
}

async function* recodeAll(
  batches: AsyncIterable<Buffer[]>,
  recode: Recoder,
  options: FileOptions,
): AsyncGenerator<Buffer[]> {
  const recodeOne = (record: Buffer): Buffer => {
    const recoded = recode(record);
    if (!recoded) options.onNotice?.('Some records are not valid UTF-8. For another encoding, pass --encoding.');
    return recoded ?? record;
  };
  for await (const batch of batches) yield batch.filter((record) => !isBlank(record)).map(recodeOne);
}

async function* closing<T>(source: ByteSource, records: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* records;
  } finally {
    source.stream.destroy();
  }
}

export function withoutRepeats(onNotice: FileOptions['onNotice']): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (!given.has(message)) onNotice?.(message);
    given.add(message);
  };
}
