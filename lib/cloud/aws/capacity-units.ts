export const WRITE_UNIT_BYTES = 1024;
export const READ_UNIT_BYTES = 4096;

/** What DynamoDB bills for writing an item of this size. */
export function writeUnitsOf(bytes: number): number {
  return Math.max(1, Math.ceil(bytes / WRITE_UNIT_BYTES));
}

/** For a consistent read. */
export function readUnitsOf(bytes: number): number {
  return Math.ceil(bytes / READ_UNIT_BYTES);
}
