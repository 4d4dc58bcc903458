import { type Budget, backOff } from './budget.js';

/** Each round is one call, which the SDK itself tries three times. */
const ROUNDS = 5;

export function isThrottle(error: unknown): boolean {
  return error instanceof Error && /Throttl|ProvisionedThroughputExceeded|LimitExceeded|SlowDown/.test(error.name);
}

/** Whether the same call may well succeed in a moment. */
export function isTransient(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { $metadata, code }: Error & { $metadata?: { httpStatusCode?: number }; code?: string } = error;
  const serverFault = ($metadata?.httpStatusCode ?? 0) >= 500;
  return (
    isThrottle(error) ||
    serverFault ||
    // A user's own transaction can hold an item of an output for a moment.
    ['TimeoutError', 'TransactionConflictException'].includes(error.name) ||
    /^(ECONNRESET|EPIPE|ETIMEDOUT)$/.test(code ?? '')
  );
}

/** Outlasts a spell of throttling, in which the SDK's own retries soon use up their quota. `call` must be safe to repeat. */
export async function withRetries<T>(budget: Budget, call: () => Promise<T>): Promise<T> {
  for (let round = 1; ; round++) {
    try {
      return await call();
    } catch (error) {
      if (!isTransient(error) || round >= ROUNDS || budget.isShort()) throw error;
      await backOff(round);
    }
  }
}

/** Each lost round means that another writer got through. */
const CONFLICT_ROUNDS = 8;

/** Repeats a read and its conditional write, with back-off, while `attempt` gives undefined for a lost race. */
export async function retryOnConflict<T>(subject: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let round = 0; round < CONFLICT_ROUNDS; round++) {
    if (round > 1) await backOff(round - 2);
    const outcome = await attempt();
    if (outcome !== undefined) return outcome;
  }
  throw new Error(`Other writers keep changing ${subject}.`);
}

const FRUITLESS_CALLS = 8;

/** For batch calls, which may leave some requests undone. `send` gives those back. */
export async function untilAllProcessed<T>(
  subject: string,
  all: T[],
  send: (requests: T[]) => Promise<T[]>,
): Promise<void> {
  for (let [left, fruitless] = [all, 0]; left.length > 0; ) {
    const unprocessed = await send(left);
    fruitless = unprocessed.length < left.length ? 0 : fruitless + 1;
    if (fruitless >= FRUITLESS_CALLS) throw new Error(`${subject} keeps leaving requests unprocessed.`);
    if (unprocessed.length > 0) await backOff(fruitless);
    left = unprocessed;
  }
}
