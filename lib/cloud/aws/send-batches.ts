import type { RejectReason } from '../../core/records/reject-reason.js';
import { type Budget, backOff, OutOfTimeError } from './budget.js';
import { isTransient } from './retry.js';
import { runInOrder, type Stop } from './run-in-order.js';

/** Why an entry can never go through. */
export type Refusal = Pick<RejectReason, 'kind' | 'reason'>;

/** What became of one entry of a request: it is through, it failed with this code and is worth another try, or it is refused. */
export type Outcome = 'through' | { readonly failedWith: string } | Refusal;

/** Something that takes entries a request at a time, and can fail some entries of a request. */
export interface Destination<T> {
  readonly limits: Limits;
  bytesOf(entry: T): number;
  /** Set where the entries of a group must arrive in order. */
  groupOf?(entry: T): string;
  /** Gives an outcome for each entry, in order. */
  send(entries: readonly T[]): Promise<Outcome[]>;
}

interface Limits {
  readonly requestEntries: number;
  readonly requestBytes: number;
  readonly requestsAtOnce: number;
  /** An entry of this size is always taken. A larger one goes alone, since a refusal fails the whole request. */
  readonly safeBytes: number;
  /** A larger entry is never taken. */
  readonly mostBytes: number;
}

export interface SendOptions<T> {
  readonly budget: Budget;
  /** This many entries from the start are sent however short the time, so that every try gets somewhere. */
  readonly atLeast?: number;
  /** With 1, each request waits for the one before. */
  readonly concurrency?: number;
  /** Called for an entry that can never go through. Without it, such an entry stops the sending. */
  readonly onRefused?: (entry: T, refusal: Refusal) => Promise<void>;
}

interface Request<T> {
  unsent: T[];
}

const FRUITLESS_ROUNDS = 8;
const TOO_LARGE = /Validation|InvalidArgument|InvalidParameter|TooLong|TooLarge/;

/** Sends entries, and retries those that fail. If it has to stop, it gives the first that is not through. */
export async function sendInBatches<T>(
  destination: Destination<NoInfer<T>>,
  entries: readonly T[],
  options: SendOptions<T>,
): Promise<Stop<T> | undefined> {
  const { budget, atLeast = 1 } = options;
  const concurrency = destination.groupOf ? 1 : (options.concurrency ?? destination.limits.requestsAtOnce);
  const requests = requestsOf(destination, entries);
  const required = new Set<T | undefined>(entries.slice(0, atLeast));
  const isFirst = ({ unsent }: Request<T>): boolean => required.has(unsent[0]);
  let earlier: Promise<unknown> = Promise.resolve();
  const stop = await runInOrder(requests, { budget, concurrency, isFirst }, (request) => {
    const ownBudget = { isShort: () => !isFirst(request) && budget.isShort() };
    const sending = drain(destination, request, earlier, { ...options, budget: ownBudget });
    earlier = Promise.all([earlier, sending]);
    // A failure is reported by its own request, whether or not a later one waits for it.
    earlier.catch(() => {});
    return sending;
  });
  const unsent = stop && requests[stop.task]?.unsent[0];
  return stop && unsent ? { task: unsent, error: stop.error } : undefined;
}

/** A request has at most one entry of a group, or a later entry could go through while an earlier one fails. */
function requestsOf<T>(destination: Destination<T>, entries: readonly T[]): Request<T>[] {
  const { requestEntries, requestBytes, safeBytes } = destination.limits;
  const requests: (Request<T> & { bytes: number })[] = [];
  for (const entry of entries) {
    const size = destination.bytesOf(entry);
    const bytes = size > safeBytes ? Infinity : size;
    const group = destination.groupOf?.(entry);
    const last = requests.at(-1);
    const hasGroup = group !== undefined && last?.unsent.some((other) => destination.groupOf?.(other) === group);
    if (last && !hasGroup && last.unsent.length < requestEntries && last.bytes + bytes <= requestBytes) {
      last.unsent.push(entry);
      last.bytes += bytes;
    } else {
      requests.push({ unsent: [entry], bytes });
    }
  }
  return requests;
}

/**
 * A retry of the batch goes on from the first entry that was not sent. So a request that is turned away waits for the
 * `earlier` ones, and fails with them: it would otherwise take capacity from them, for entries that are then sent again.
 */
async function drain<T>(
  destination: Destination<T>,
  request: Request<T>,
  earlier: Promise<unknown>,
  options: SendOptions<T>,
): Promise<void> {
  for (let fruitless = 0; ; ) {
    const before = request.unsent.length;
    const fault = await sendOnce(destination, request, options).catch((error: unknown) => {
      if (!isTransient(error)) throw error;
      return error;
    });
    if (request.unsent.length === 0) return;
    fruitless = request.unsent.length < before ? 0 : fruitless + 1;
    if (fruitless >= FRUITLESS_ROUNDS) throw fault;
    await earlier;
    if (options.budget.isShort()) throw new OutOfTimeError();
    await backOff(fruitless);
  }
}

/** Leaves in the request the entries that are worth another try, and gives why they failed. */
async function sendOnce<T>(
  destination: Destination<T>,
  request: Request<T>,
  { onRefused }: SendOptions<T>,
): Promise<Error | undefined> {
  const outcomes = await outcomesOf(destination, request.unsent);
  const failed: { entry: T; code: string }[] = [];
  for (const [index, entry] of request.unsent.entries()) {
    const outcome = outcomes[index] ?? { failedWith: 'no answer' };
    if (outcome === 'through') continue;
    if ('failedWith' in outcome) failed.push({ entry, code: outcome.failedWith });
    else if (onRefused) await onRefused(entry, outcome);
    else throw new Error(outcome.reason);
  }
  request.unsent = failed.map(({ entry }) => entry);
  return failed[0] && new Error(`The service turned records away: ${failed[0].code}`);
}

async function outcomesOf<T>(destination: Destination<T>, entries: readonly T[]): Promise<Outcome[]> {
  const { safeBytes, mostBytes } = destination.limits;
  const [first] = entries;
  const bytes = first && entries.length === 1 ? destination.bytesOf(first) : 0;
  const tooLarge: Refusal = { kind: 'too-large', reason: `the output does not take a record of ${bytes} bytes` };
  if (bytes > mostBytes) return [tooLarge];
  try {
    return await destination.send(entries);
  } catch (error) {
    if (bytes > safeBytes && error instanceof Error && TOO_LARGE.test(error.name)) return [tooLarge];
    throw error;
  }
}
