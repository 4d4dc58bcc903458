import type { Row } from '../../records/row.js';

/** Takes what comes of a step. `context` is the caller's own, and is handed through. */
export interface RowSink<C> {
  /** The row is valid only during the call, because the next element is put in the same object. */
  take(row: Row, context: C): void;
  /** A row has ended with nothing to count, as when a filter takes it out or its array is empty. */
  skip(context: C): void;
  /** A row has ended with an error. */
  fail(error: unknown, context: C): void;
  /** The rows that follow will read this many characters over again. Throwing here prevents that work. */
  charge(characters: number, context: C): void;
}
