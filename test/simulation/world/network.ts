import { awsError } from '../../support/world.js';
import { shortPages } from './backfills.js';
import { idOf, isWrite, itemOf, partitionOf, readsPanes, targetOf } from './calls.js';
import { noteCompletions } from './completions.js';
import { skipKnownReads } from './known-reads.js';
import { laggingIndex, laggingWindowIndex } from './lagging-index.js';
import { slowOutputs } from './outputs.js';
import { segmentBucket } from './segments.js';
import { unprocessedRequests } from './unprocessed.js';

/** The product gives up on a silent socket after five seconds. */
const LONGEST_STALL_MS = 4000;

/** Carries an invocation's calls to the real servers: late, and during the storm also throttled, twice or unanswered. */
export function createNetwork(world) {
  const { scheduler, scenario } = world;
  const dice = world.dice('network');
  const happens = (fault) => world.stormy && dice.chance(scenario.odds[fault]) && world.count(fault);

  // Each layer is `(call, next) => reply`, and runs inside the call's step.
  const layers = [
    scenario.tamper,
    segmentBucket(world),
    shortPages(world),
    shortMemberPages(world),
    slowOutputs(world),
    world.named.watch,
    noteCompletions(world),
    unprocessedRequests(world),
    laggingIndex(world),
    laggingWindowIndex(world),
    skipKnownReads(world),
    sortBatchReplies,
  ];
  const serve = layers.filter(Boolean).reduceRight(
    (next, layer) => (call) => layer(call, next),
    (call) => call.send(call.input),
  );

  async function deliver(call) {
    if (call.throttled || happens('throttle')) throw awsError('ThrottlingException');
    const reply = await serve(call);
    if (!isWrite(call)) return reply;
    if (happens('lostReply')) throw awsError('InternalServerError', 500);
    return happens('resend') ? serve(call) : reply;
  }

  async function deliverAndLog(call) {
    const target = targetOf(call);
    const log = (outcome) => scheduler.log(`${call.name} ${target} ${outcome}`, call.invocation);
    try {
      const reply = await deliver(call);
      log(reply.Items?.length ?? (reply.Records ? reply.Records.length - (reply.FailedRecordCount ?? 0) : 'ok'));
      return reply;
    } catch (error) {
      log(error.name);
      throw error;
    }
  }

  return async (request) => {
    const invocation = scheduler.actor;
    if (request.input.TableName) world.calls[invocation.functionName] = (world.calls[invocation.functionName] ?? 0) + 1;
    const call = { ...request, invocation, throttled: isWrite(request) && invocation.beforeWrite() === 'throttled' };
    const stalls = happens('stall') || (readsPanes(call) && happens('slowPaneRead'));
    const delayMs = stalls ? dice.below(LONGEST_STALL_MS) : dice.between(...scenario.latencyMs);
    const reply = await scheduler.step(() => deliverAndLog(call), delayMs);
    if (happens('stall')) await scheduler.sleep(dice.below(LONGEST_STALL_MS));
    return reply;
  };
}

/** A query may give any number of items. That makes the count of a small set take many requests, as a large one does. */
function shortMemberPages(world) {
  const dice = world.dice('member pages');
  return (call, next) => {
    if (call.name === 'Put' && itemOf(call).startsWith('_count#')) world.count('savedCount');
    const isShort =
      partitionOf(call)?.startsWith('_members#') && (world.stormy || world.scenario.heavy === 'manyValues');
    return next(isShort ? { ...call, input: { ...call.input, Limit: dice.between(1, 2) } } : call);
  };
}

/** Servers shuffle these, and not by the seed. */
async function sortBatchReplies(call, next) {
  const reply = await next(call);
  for (const items of Object.values(reply.Responses ?? {})) items.sort((a, b) => (idOf(a) < idOf(b) ? -1 : 1));
  return reply;
}
