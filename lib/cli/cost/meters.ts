/** What AWS bills for, each per second. */
export interface Meters {
  readonly writeUnits: number;
  readonly readUnits: number;
  /** Bytes added to the table, and to the journal. */
  readonly storedBytes: number;
  readonly segmentBytes: number;
  /** Listings count as puts. */
  readonly s3Puts: number;
  readonly s3Gets: number;
  /** Time in either function. */
  readonly lambdaSeconds: number;
  /** What the outputs' own services charge. */
  readonly outputDollars: number;
}

/** DynamoDB bills this much storage for each item besides its attributes. */
export const ITEM_OVERHEAD_BYTES = 100;

/** Assumed, not measured on Lambda: a call to DynamoDB, one to S3, and the work on a row or a segment's entry. */
export const CALL_SECONDS = 0.006;
export const S3_CALL_SECONDS = 0.04;
export const ROW_SECONDS = 10e-6;
/** With many calls in flight, each takes the SDK's time on the CPU, and not its latency. */
export const SDK_SECONDS = 0.0003;

export function sumOf(parts: readonly Partial<Meters>[]): Meters {
  const sum = (name: keyof Meters): number => parts.reduce((total, part) => total + (part[name] ?? 0), 0);
  return {
    writeUnits: sum('writeUnits'),
    readUnits: sum('readUnits'),
    storedBytes: sum('storedBytes'),
    segmentBytes: sum('segmentBytes'),
    s3Puts: sum('s3Puts'),
    s3Gets: sum('s3Gets'),
    lambdaSeconds: sum('lambdaSeconds'),
    outputDollars: sum('outputDollars'),
  };
}
