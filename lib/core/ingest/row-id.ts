import type { Expression, RowReader } from '../expressions/expression.js';
import { RejectReason } from '../records/reject-reason.js';
import { digest } from '../support/hash.js';

const ID_BYTES = 16;

/** Reads a row's id for `dedupe`, as a hash. Tables hold these, so it can never change. */
export function idReader(parts: readonly Expression[]): RowReader<string> {
  const readers = parts.map((part) => ({ text: part.text, read: part.asKeyPart() }));
  return (row) => {
    const values = readers.map(({ text, read }) => {
      const value = read(row);
      if (value) return value;
      throw new RejectReason('bad-key', `the row has no ${text}, which dedupe needs`);
    });
    return digest(JSON.stringify(values)).toString('base64url', 0, ID_BYTES);
  };
}
