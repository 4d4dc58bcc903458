import { idOf, isWrite, itemOf, partitionOf, plain } from './calls.js';

/** The emulators' indexes never lag. Here, an item that was just written stays as the `due` index last showed it. */
export function laggingIndex(world) {
  const { indexLagMs } = world.scenario;
  const writtenMs = new Map();
  const lastShown = new Map();
  const lags = (item) => Date.now() - writtenMs.get(idOf(item)) < indexLagMs;

  return async (call, next) => {
    const reply = await next(call);
    if (isWrite(call)) writtenMs.set(itemOf(call), Date.now());
    const isPaged = call.input.ExclusiveStartKey || reply.LastEvaluatedKey;
    if (call.input.IndexName !== 'due' || isPaged) return reply;

    const query = `${call.input.KeyConditionExpression} ${partitionOf(call)}`;
    const stale = (lastShown.get(query) ?? []).filter(lags);
    const Items = [...reply.Items.filter((item) => !lags(item)), ...stale];
    Items.sort((a, b) => plain(a._due) - plain(b._due));
    lastShown.set(query, Items);
    if (Items.length < reply.Items.length) world.count('indexMissesItem');
    if (Items.length > reply.Items.length) world.count('indexKeepsItem');
    return { ...reply, Items, Count: Items.length };
  };
}

/** The `window` index lags on its own: a new pane is missing from it for up to `windowLagMs`. */
export function laggingWindowIndex(world) {
  const dice = world.dice('window index');
  const listedMs = new Map();

  return async (call, next) => {
    const reply = await next(call);
    const enters = call.name === 'Update' && Object.values(call.input.ExpressionAttributeNames).includes('_wp');
    if (enters && !listedMs.has(itemOf(call)))
      listedMs.set(itemOf(call), Date.now() + dice.below(world.scenario.windowLagMs));
    if (call.input.IndexName !== 'window') return reply;

    const Items = reply.Items.filter((item) => listedMs.get(idOf(item)) <= Date.now());
    if (Items.length < reply.Items.length) world.count('windowIndexMissesItem');
    return { ...reply, Items, Count: Items.length };
  };
}
