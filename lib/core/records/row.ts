import type { Digits, JsonObject } from '../values/json.js';
import { READER, type RecordReader } from './record-reader.js';
import { RejectReason } from './reject-reason.js';
import type { StreamRecord } from './shard.js';

/** One JSON object that jobs can count. A stream record may hold any number of them. */
export interface Row {
  readonly value: JsonObject;
  readonly digits: Digits | undefined;
  readonly partitionKey: string | null;
  /** The time to use when a job names none: the record's arrival, or a log event's own. */
  readonly defaultTimeMs: number;
  /** Set for an event from CloudWatch Logs. */
  readonly log?: LogSource;
  /** Set only for a job that reads where its rows stand in their stream. */
  readonly record?: StreamRecord;
  /** The branches of unions that it has gone through. */
  readonly branch?: string;
}

export type LogSource = Readonly<Record<'account' | 'group' | 'stream', string | null>>;

/** The fields that a row inherits from its record. */
export type Origin = Pick<Row, 'partitionKey' | 'defaultTimeMs' | 'log'>;

interface FormatSettings {
  /** The text that means no value. */
  readonly nullText?: string;
  readonly envelope?: 'cloudwatch-logs';
}

export interface CsvFormat extends FormatSettings {
  readonly type: 'csv';
  readonly columns: readonly string[];
  readonly delimiter: string;
  /** One character, or `none`. A double quote by default. */
  readonly quote?: string;
  readonly ignoresExtraColumns?: boolean;
  /** Columns whose type is not inferred. */
  readonly textColumns?: readonly string[];
  /** Set if `[…]` is one cell. */
  readonly brackets?: true;
}

export type Format = (FormatSettings & { readonly type: 'json' | 'text' | 'raw' }) | CsvFormat;

/** All that decides which rows a payload gives. */
export interface Reading {
  readonly format: Format;
  /** Set only to finish a batch that an earlier release began. */
  readonly reader?: RecordReader;
}

export function readerOf({ reader = READER }: Reading): RecordReader {
  return reader;
}

/** A row, or why a part of a record gave none. */
export type DecodedItem = Row | RejectReason;

/** Anything over one of these limits is rejected, so that one record cannot use up an invocation's memory. */
export const LIMITS = {
  inflatedBytes: 16 * 1024 * 1024,
  /** Wrappers inside one another. */
  layers: 4,
  /** Zlib streams or zstd blocks in one payload. Each takes time, even if it holds nothing. */
  compressedParts: 10_000,
  nesting: 100,
  containers: 1_000_000,
  rows: 250_000,
} as const;

export function tooManyRows(): RejectReason {
  return new RejectReason('too-large', `the record makes more than ${LIMITS.rows} rows`);
}

/** The rows of one record, in order, with a reject in place of each part that could not be read. */
export class Rows {
  readonly items: DecodedItem[] = [];
  inflatedBytes = 0;

  add(value: JsonObject, digits: Digits | undefined, { partitionKey, defaultTimeMs, log }: Origin): void {
    this.push(
      log ? { value, digits, partitionKey, defaultTimeMs, log } : { value, digits, partitionKey, defaultTimeMs },
    );
  }

  push(item: Row | RejectReason): void {
    if (this.items.push(item) > LIMITS.rows) throw tooManyRows();
  }
}
