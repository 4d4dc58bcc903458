import { CommanderError } from 'commander';
import { messageOf, UserError } from '../../core/support/errors.js';
import { say } from './terminal.js';

export const EXIT = {
  ok: 0,
  failed: 1,
  mistake: 2,
  rejected: 3,
  differs: 4,
  nothingChecked: 5,
  interrupted: 130,
} as const;

const UNREACHABLE = /^(ECONNREFUSED|ECONNRESET|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/;

/** Prints what went wrong and returns the exit code. Only a bug in Windrow itself gets a stack trace. */
export function reportError(error: unknown): number {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.mistake;
  if (error instanceof UserError) {
    say(error.message);
    return EXIT.mistake;
  }
  say(describeFailure(error) ?? (error instanceof Error ? (error.stack ?? error.message) : String(error)));
  return EXIT.failed;
}

/** The fields that Node and the AWS SDK add to their errors. */
interface SystemError extends Error {
  readonly code?: string;
  readonly errors?: unknown[];
  readonly syscall?: string;
  readonly $metadata?: object;
}

/** A message for an error from a service, the network or the operating system. Undefined for any other error. */
export function describeFailure(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const { code = '', errors, syscall, $metadata }: SystemError = error;
  if (error.name === 'CredentialsProviderError') {
    return `There are no usable AWS credentials (${error.message}). Sign in or set AWS_PROFILE; for local work, set aws.endpoint in the properties.`;
  }
  if (error.message === 'Region is missing')
    return 'There is no AWS Region. Set AWS_REGION, or aws.region in the properties.';
  if (UNREACHABLE.test(code) || error.name === 'TimeoutError') {
    return `Cannot reach the endpoint: ${messageOf(errors?.at(-1) ?? error)}. Check aws.endpoint; if it is on this machine, start it with windrow dev or docker compose up.`;
  }
  if ($metadata) return `${error.name}: ${error.message}`;
  return syscall ? error.message : describeFailure(error.cause);
}
