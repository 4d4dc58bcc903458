import type { Output } from '../../core/properties/output.js';
import { messageOf, UserError } from '../../core/support/errors.js';
import { OutOfTimeError } from '../aws/budget.js';
import { endpointOf, isEmulator } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { sendInBatches } from '../aws/send-batches.js';
import { openConnector } from '../connectors/open.js';
import { messageFor } from './message.js';
import type { Notice, Send } from './notice.js';
import { onlyOnce } from './once.js';
import { rejectResult } from './rejected-results.js';
import { withdrawingReplacedSessions } from './replaced-sessions.js';
import type { Surroundings } from './surroundings.js';

/**
 * The one place where results are sent to an output. It takes notices in order, and says at which it had to stop. Those
 * before that one are through, or are stored as rejects.
 */
export async function deliver<N extends Notice>(
  output: Output,
  notices: readonly N[],
  surroundings: Surroundings,
  atLeast?: number,
): Promise<Stop<N> | undefined> {
  const own = notices.filter(({ job, isFor }) => output.jobs.includes(job.name) && (isFor?.(output) ?? true));
  if (own.length === 0) return undefined;
  const stop = await senderFor(output, surroundings)(own, atLeast).catch((error: unknown) => ({
    task: 0,
    error: error instanceof OutOfTimeError ? undefined : error,
  }));
  const task = stop && own[stop.task];
  return task && { task, error: reportDelay(output, stop.error, surroundings) };
}

/** Raises the output's alarm, and puts its name in the error, which is undefined if time ran short. */
export function reportDelay({ id }: Output, error: unknown, { tally }: Surroundings): unknown {
  tally.delayedOutputs.add(id);
  if (error instanceof Error && !error.message.startsWith(id)) error.message = `${id}: ${messageOf(error)}`;
  return error;
}

function senderFor(output: Output, surroundings: Surroundings): Send {
  const send: Send = (notices, atLeast) => sendMessages(output, notices, surroundings, atLeast);
  if (output.isOnce) return onlyOnce(output, send, surroundings);
  return output.format === 'row' ? withdrawingReplacedSessions(output, send, surroundings) : send;
}

async function sendMessages(
  output: Output,
  notices: readonly Notice[],
  surroundings: Surroundings,
  atLeast: number | undefined,
): Promise<Stop<number> | undefined> {
  const { budget, tally } = surroundings;
  refuseLocalResultsInRealTable(output, surroundings);
  const connector = await (surroundings.openConnector ?? openConnector)(output);
  await withRetries(budget, async () => connector.prepare?.());
  const messages = [];
  for (const [index, notice] of notices.entries()) {
    const message = messageFor(output, notice, surroundings.application);
    if ('data' in message) messages.push({ ...message, index, notice });
    else await rejectResult(output, notice, message, surroundings);
  }
  const stop = await sendInBatches(connector, messages, {
    budget,
    atLeast,
    onRefused: ({ notice }, refusal) => rejectResult(output, notice, refusal, surroundings),
  });
  if (output.emit === 'updates') tally.add('RecordsOut', stop ? stop.task.index : notices.length);
  return stop && { task: stop.task.index, error: stop.error };
}

/** A local job is newer than the deployed one, so its values would stay in the items for good. */
function refuseLocalResultsInRealTable({ id, connector, connection }: Output, { application }: Surroundings): void {
  const isLocal = isEmulator(endpointOf(application.table.connection, 'DYNAMODB'));
  if (connector === 'dynamodb' && isLocal && !isEmulator(endpointOf(connection, 'DYNAMODB')))
    throw new UserError(`${id} has no local aws.endpoint, and results of a local table must not reach a real one.`);
}
