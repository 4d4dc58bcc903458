import { isUtf8 } from 'node:buffer';
import type { Json, JsonObject } from '../values/json.js';
import { foreignFormatOf, looksBinary, opensLikeJson, registryHeaderOf, unreadable } from './binary.js';
import { readLogMessages } from './cloudwatch-logs.js';
import { compressionOf, decompress, GZIP, onlyLooksCompressed, ZLIB } from './compression.js';
import { readCsvRows } from './csv.js';
import { addCustomRows, type CustomCode } from './custom.js';
import { readJsonRows } from './json.js';
import { unpackAggregate } from './kpl.js';
import { readPlainRecord } from './plain.js';
import { RejectReason, reasonOf } from './reject-reason.js';
import { LIMITS, type Origin, type Reading, Rows, readerOf } from './row.js';
import { bytesOf, type StreamRecord } from './shard.js';
import { notUtf8, readTextRows, textOf } from './text.js';

export interface Decoding extends Reading {
  readonly input: string;
  readonly code: CustomCode;
}

export type Decoded = Pick<Rows, 'items' | 'inflatedBytes'>;

/** Turns a stream record into rows. It never throws: any part that cannot be read is returned as a `RejectReason`. */
export function decodeRecord(
  record: Pick<StreamRecord, 'data' | 'partitionKey' | 'arrivalMs'>,
  decoding: Decoding,
): Decoded {
  const { data, partitionKey, arrivalMs: defaultTimeMs } = record;
  if (data === null) return new Rows();
  const { format, code } = decoding;
  const isPlainJson = format.type === 'json' && !format.envelope && !format.nullText;
  const plain = isPlainJson && !code.decode && !code.transform ? readPlainRecord(data) : undefined;
  if (plain)
    return { items: [{ value: plain.value, digits: plain.digits, partitionKey, defaultTimeMs }], inflatedBytes: 0 };

  const rows = new Rows();
  try {
    unwrap(bytesOf(record), 0, { partitionKey, defaultTimeMs }, decoding, rows);
    if (format.type === 'json' && format.nullText && !code.decode)
      for (const row of rows.items) if (!(row instanceof RejectReason)) replaceNulls(row.value, format.nullText);
    return code.transform ? transformed(rows, decoding) : rows;
  } catch (error) {
    rows.items.length = 0;
    rows.push(reasonOf(error));
    return rows;
  }
}

/** Removes layers of aggregation, compression and headers, and reads the payloads inside. */
function unwrap(bytes: Buffer, layer: number, origin: Origin, decoding: Decoding, rows: Rows): void {
  if (layer > LIMITS.layers) throw new RejectReason('too-large', `the record has over ${LIMITS.layers} wrappers`);
  const aggregated = unpackAggregate(bytes);
  if (aggregated) {
    for (const { data, partitionKey } of aggregated)
      unwrap(data, layer + 1, { ...origin, partitionKey }, decoding, rows);
    return;
  }
  const inner = contentsOf(bytes, decoding, rows);
  if (inner instanceof RejectReason) rows.push(inner);
  else if (inner) unwrap(inner, layer + 1, origin, decoding, rows);
  else readPayload(bytes, layer > 0, origin, decoding, rows);
}

/** What is inside one wrapper. Undefined if the bytes are not wrapped. */
function contentsOf(bytes: Buffer, decoding: Decoding, rows: Rows): Buffer | RejectReason | undefined {
  const compression = compressionOf(bytes);
  if (compression === GZIP) return decompress(GZIP, bytes, rows);
  // Custom code gets all other wrappers as they came. It may undo them itself, and it needs a header's schema id.
  if (decoding.code.decode || !readerOf(decoding).opensAllWrappers) return undefined;
  if (compression) {
    const inflated = decompress(compression, bytes, rows);
    return inflated instanceof RejectReason && onlyLooksCompressed(compression, bytes) ? undefined : inflated;
  }
  const foreign = foreignFormatOf(bytes);
  return foreign ? unreadable(foreign) : behindRegistryHeader(bytes, decoding, rows);
}

function behindRegistryHeader(bytes: Buffer, { format }: Decoding, rows: Rows): Buffer | RejectReason | undefined {
  const header = registryHeaderOf(bytes);
  if (!header) return undefined;
  const payload = header.isCompressed ? decompress(ZLIB, header.payload, rows) : header.payload;
  if (!(payload instanceof RejectReason) && (opensLikeJson(payload) || compressionOf(payload) === GZIP)) return payload;
  // A log that was cut while it was being written can start with zeros, and its lines are still good.
  if (format.type === 'json' ? bytes.includes('\n{"') : isUtf8(bytes)) return undefined;
  return payload instanceof RejectReason ? payload : unreadable(`Avro or Protobuf behind ${header.description}`);
}

function readPayload(bytes: Buffer, wasWrapped: boolean, origin: Origin, decoding: Decoding, rows: Rows): void {
  if (decoding.code.decode) {
    const info = { input: decoding.input, partitionKey: origin.partitionKey };
    addCustomRows(() => decoding.code.decode?.(bytes, info), undefined, origin, rows);
    return;
  }
  const text = textOf(bytes);
  if (readLogMessages(text, wasWrapped, decoding, origin, rows)) return;
  const start = rows.items.length;
  readRows(text, decoding, origin, rows);

  // Where nothing could be read, one reject that names the cause says more than one for each line.
  const isAllRejected =
    rows.items[start] instanceof RejectReason && rows.items.slice(start).every((item) => item instanceof RejectReason);
  const cause = isAllRejected && readerOf(decoding).namesCommonCause && commonCause(bytes, text, decoding);
  if (cause) rows.items.splice(start, Infinity, cause);
}

function readRows(text: string, decoding: Decoding, origin: Origin, rows: Rows): void {
  const { format } = decoding;
  switch (format.type) {
    case 'json':
      readJsonRows(text, decoding, origin, rows);
      break;
    case 'csv':
      readCsvRows(text, format, origin, rows);
      break;
    case 'text':
      readTextRows(text, origin, rows);
      break;
    case 'raw':
      if (text.isWellFormed()) rows.add({ line: text }, undefined, origin);
      else rows.push(notUtf8(text));
      break;
    default:
      format satisfies never;
  }
}

function commonCause(bytes: Buffer, text: string, { format }: Decoding): RejectReason | undefined {
  if (!opensLikeJson(bytes))
    return looksBinary(bytes) ? unreadable('binary, such as Avro, Protobuf or MessagePack') : undefined;
  if (format.type !== 'csv' || format.envelope || !text.includes('"logEvents"')) return undefined;
  return new RejectReason(
    'malformed',
    "the record is a CloudWatch Logs subscription's message; set format.envelope to cloudwatch-logs on the input",
  );
}

/** Replaces, at any depth and in place, each text or number that is written as `format.null`. */
function replaceNulls(container: JsonObject | Json[], nullText: string): void {
  for (const [name, value] of Object.entries(container)) {
    if (typeof value !== 'object') {
      if (String(value) === nullText) Reflect.set(container, name, null);
    } else if (value) replaceNulls(value, nullText);
  }
}

function transformed(decoded: Rows, { code, input }: Decoding): Rows {
  const rows = new Rows();
  rows.inflatedBytes = decoded.inflatedBytes;
  for (const row of decoded.items) {
    if (row instanceof RejectReason) rows.push(row);
    else
      addCustomRows(
        () => code.transform?.(row.value, { input, partitionKey: row.partitionKey }),
        row.digits,
        row,
        rows,
      );
  }
  return rows;
}
