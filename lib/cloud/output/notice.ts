import type { StoredJob } from '../../core/jobs/job.js';
import type { Output } from '../../core/properties/output.js';
import type { FlatRow } from '../../core/results/flat-row.js';
import type { ResultLine } from '../../core/results/result.js';
import { slices } from '../../core/support/iterate.js';
import type { Budget } from '../aws/budget.js';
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

const NOTICES_PER_SLICE = 500;

/** For a step that reads and writes notes about each notice, so that time is checked now and then. */
export function inSlices(
  sendSlice: (notices: readonly Notice[], atLeast: number) => ReturnType<Send>,
  budget: Budget,
): Send {
  return async (notices, atLeast = 1) => {
    for (const [number, slice] of slices(notices, NOTICES_PER_SLICE).entries()) {
      const start = number * NOTICES_PER_SLICE;
      if (number > 0 && budget.isShort()) return { task: start, error: undefined };
      const stop = await sendSlice(slice, atLeast - start).catch((error: unknown) => ({ task: 0, error }));
      if (stop) return { task: start + stop.task, error: stop.error };
    }
    return undefined;
  };
}
