import { appendFileSync, statSync } from 'node:fs';
import { messageOf, UserError } from '../../core/support/errors.js';

/** Call this before the work starts. It throws if `path` cannot be written, or is one of the files that the command reads. */
export function claimOutput(path: string, inputs: readonly (string | undefined)[]): void {
  const identity = (file: string | undefined): string | undefined => {
    const stats = file ? statSync(file, { throwIfNoEntry: false }) : undefined;
    return stats?.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
  };
  const own = identity(path);
  if (own && inputs.some((input) => identity(input) === own))
    throw new UserError(`${path} is also being read; name another file to write.`);
  try {
    appendFileSync(path, '');
  } catch (error) {
    throw new UserError(`Cannot write ${path}: ${messageOf(error)}`);
  }
}
