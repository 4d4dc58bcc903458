import type { StoredJob } from '../../core/jobs/job.js';
import type { Output } from '../../core/properties/output.js';
import type { FlatRow } from '../../core/results/flat-row.js';
import type { ResultLine } from '../../core/results/result.js';
import type { Stop } from '../aws/run-in-order.js';

/** A result, or its withdrawal, on its way to the outputs of its job. */
export interface Notice {
  readonly job: StoredJob;
  readonly result: ResultLine;
  /** @default - all of them */
  readonly isFor?: (output: Output) => boolean;
  /** @default - the result's own */
  readonly row?: FlatRow;
}

/**
 * Sends notices to one output, in order. If it has to stop, it gives the index of the first that is not through. The first
 * `atLeast` are sent however short the time.
 */
export type Send = (notices: readonly Notice[], atLeast?: number) => Promise<Stop<number> | undefined>;
