/** What release 0.1 wrote in items, or did not. */

import { UserError } from '../core/support/errors.js';

/** Release 0.1 noted in these which of a pane's windows it had sent. They are ignored, so those windows are sent again. */
export const FIRST_RELEASE_ATTRIBUTES: readonly string[] = ['_sent', '_changed'];

/** It did not store the first position that a job read in a shard. */
export const UNKNOWN_START = 'the job was started by release 0.1, which did not store its first position';

export function unknownBeginning(job: string, shard: string): UserError {
  return new UserError(
    `Release 0.1 began the job ${job} on ${shard}, and did not store its first position, so a backfill from the stream could count records twice. Add the job under a new name, and backfill that.`,
  );
}
