import { messageOf } from '../support/errors.js';
import type { StreamRecord } from './shard.js';

/** Why something was rejected. A short, fixed list, because each kind is a billed metric. */
export const REJECT_KINDS = [
  'malformed',
  'too-large',
  'bad-expression',
  'bad-key',
  'bad-time',
  'bad-value',
  'late',
  'expired',
  'custom-code',
  'internal-error',
] as const;

export type RejectKind = (typeof REJECT_KINDS)[number];

/** Why a record or row cannot be used, however often it is retried. It is no `Error`, as a stack for each row is slow. */
export class RejectReason {
  constructor(
    readonly kind: RejectKind,
    readonly reason: string,
    /** The line that could not be read, for display. It is not stored, since the whole record is. */
    readonly line?: string,
  ) {}
}

export interface RejectedRow extends Omit<RejectReason, 'line'> {
  /** Counted from 0 within the record, after `explode`. */
  readonly row: number;
}

/** The rows of one record that one job cannot use. */
export interface RejectedRecord {
  readonly record: StreamRecord;
  /** Tells apart records that share a position. */
  readonly subSequence: number;
  readonly rejected: readonly RejectedRow[];
  /** How many rows the record made, and the ordinal of its first. A retry needs both to find the same rows again. */
  readonly numbering?: { readonly rows: number; readonly first: number };
  isStored?: boolean;
}

/**
 * Any other error is a bug in Windrow, and must not be blamed on the user's data. It would come back on every retry, so it
 * too rejects the row.
 */
export function reasonOf(error: unknown): RejectReason {
  if (error instanceof RejectReason) return error;
  const name = error instanceof Error ? error.name : typeof error;
  return new RejectReason('internal-error', `a bug in Windrow: ${name}: ${messageOf(error).slice(0, 300)}`);
}

/** Gives null for a value that does not fit. Any other error is a bug, and a null would hide it. */
export function orNull<I, T>(compute: (input: I) => T): (input: I) => T | null {
  return (input) => {
    try {
      return compute(input);
    } catch (error) {
      if (error instanceof RejectReason) return null;
      throw error;
    }
  };
}
