import type { Duration } from 'aws-cdk-lib';

/** A `Duration`, or text such as `5s`. Calendar weeks (`1w`), months (`1mo`) and negative offsets need text. */
export type Length = Duration | string;

export interface WindowAlignment {
  /**
   * Shifts every window's start. It must be shorter than the time from one window to the next.
   * @default - none
   */
  readonly offset?: Length;
  /**
   * For windows in days, weeks or months: a zone such as `Europe/Berlin`.
   * @default 'UTC'
   */
  readonly zone?: string;
}

/** How a job cuts time. Windows include their start and exclude their end. */
export type WindowProps =
  | { readonly type: 'total' }
  | ({ readonly type: 'tumbling'; readonly size: Length } & WindowAlignment)
  | ({ readonly type: 'sliding'; readonly size: Length; readonly slide: Length } & WindowAlignment)
  | { readonly type: 'session'; readonly gap: Length };

/** A `Job.<name>` property group, typed. Give either `sql`, or `aggregates` and the rest with JMESPath expressions. */
export interface JobProps {
  /**
   * The job as one query. It takes the place of `aggregates`, `explode`, `filter`, `key`, `time` and `window`.
   * @default - those props define the job
   */
  readonly sql?: string;
  /**
   * By name, such as `{ trades: 'count', low: 'min(price)' }`.
   * @default - only the count of rows
   */
  readonly aggregates?: Readonly<Record<string, string>>;
  /**
   * The id of the one input group to read.
   * @default - every input
   */
  readonly input?: string;
  /**
   * Arrays by field name. Each element makes a row, with the element as that field.
   * @default - one row for each record
   */
  readonly explode?: Readonly<Record<string, string>>;
  /**
   * The rows to keep.
   * @default - all
   */
  readonly filter?: string;
  /**
   * An expression for each part of the key; at most 32.
   * @default - one key for all rows
   */
  readonly key?: string | readonly string[];
  /**
   * The event time.
   * @default - the record's arrival
   */
  readonly time?: string;
  /**
   * A pattern for `time`, such as `dd/MM/yyyy HH:mm`.
   * @default - detected
   */
  readonly timeFormat?: string;
  /**
   * The zone of times that name none.
   * @default 'UTC'
   */
  readonly timeZone?: string;
  /** @default - a total that never resets */
  readonly window?: WindowProps;
  /**
   * How long after its end a window is emitted as final.
   * @default - 10 seconds
   */
  readonly grace?: Length;
  /**
   * Rows that arrive later than this are rejected.
   * @default - no limit
   */
  readonly lateness?: Length;
  /**
   * How long a window is kept after its end.
   * @default - for ever
   */
  readonly retention?: Length;
  /**
   * How far the table may trail the stream, from 1 second to 24 hours. Each key is then written once in that time, which
   * is far cheaper with many keys. Its length may change, but a job cannot gain or lose it under one name.
   * @default - every batch is written
   */
  readonly flush?: Length;
  /**
   * Expressions that identify a row. Rows with the same id count once, at the price of a write for each row.
   * @default - every row counts
   */
  readonly dedupe?: string | readonly string[];
  /**
   * How long an id is remembered at least.
   * @default - 7 days
   */
  readonly dedupeRetention?: Length;
  /**
   * Spreads each key over this many items, from 1 to 256. It cannot change under one job name.
   * @default 1
   */
  readonly stripes?: number;
  /**
   * Indexes the keys of each window, so that a window can be read without a scan.
   * @default false
   */
  readonly index?: boolean;
  /**
   * The aggregates to publish to CloudWatch and draw on the dashboard.
   * @default - none
   */
  readonly metrics?: readonly string[];
  /**
   * How many keys get metrics, from 1 to 500. Each is billed.
   * @default 20
   */
  readonly maxMetricKeys?: number;
  /**
   * The version of the custom code in `handlerCode` that this job's results depend on. It cannot change under one name.
   * @default - none
   */
  readonly codeVersion?: string;
}
