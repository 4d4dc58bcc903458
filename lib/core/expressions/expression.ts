import type { Row } from '../records/row.js';
import type { Instant } from '../time/civil.js';
import type { TimeParser } from '../time/parse.js';
import type { Decimal } from '../values/decimal.js';
import type { Json } from '../values/json.js';

/** Takes one value from a row. It throws `RejectReason` if the row does not fit, which rejects that row. */
export type RowReader<T> = (row: Row) => T;

/** The names that lead from a row to one of its fields. */
export type FieldPath = readonly string[];

/** Whether `path` is `start`, or leads inside it. */
export function startsWith(path: FieldPath, start: FieldPath): boolean {
  return start.every((name, index) => path[index] === name);
}

/** The forms in which an aggregate can take its values. */
export interface OperandValues {
  /** Only that there is a value. */
  presence: true;
  /** A double stays one if it `isShort`, which saves a bigint for each row. */
  decimal: Decimal | number;
  /** Text that is the same for equal values. */
  identity: string;
  /** The value as JSON text, of at most `MAX_KEPT_BYTES`. */
  json: string;
  /** An order text of at most `MAX_ORDER_TEXT_BYTES`, or a double that `isShort`. */
  sortable: string | number;
}

export type OperandType = keyof OperandValues;

/** How a job reads times that are written as text or numbers. */
export interface TimeFormat {
  /** The job's `time.format`, if it has one. */
  readonly pattern: string | undefined;
  readonly parse: TimeParser;
}

/**
 * A compiled expression over one row, in any language. Each `as…` method gives a reader for one use, because each
 * language has its own rules for what is true, what is missing and what is a number.
 */
export interface Expression {
  /** Two expressions of one job with the same text have the same meaning. */
  readonly text: string;
  /** The fields that it reads, once for each time that it names them. */
  readonly paths: readonly FieldPath[];
  /** Those paths, by the name that stands for them. In SQL, a name beside an UNNEST can mean one of several. */
  readonly pathsByName?: readonly (readonly FieldPath[])[];
  /** Whether it also reads the row as a whole, as `to_string(@)` does. */
  readonly readsWholeRow: boolean;
  /** The functions that it calls, such as `partition_key`. */
  readonly functions: readonly string[];
  /** A field's name as its language has to write it. */
  quoteName(name: string): string;
  asCondition(): RowReader<boolean>;
  /** The reader gives null where the value is missing. */
  asKeyPart(): RowReader<string | null>;
  asTime(format: TimeFormat): RowReader<Instant>;
  /** The reader gives no elements where the value is missing. `field` is where the elements go, for messages. */
  asArray(field: string): RowReader<readonly Json[]>;
  /** The reader gives null for a value that aggregates skip. */
  asOperand<T extends OperandType>(type: T): RowReader<OperandValues[T] | null>;
}
