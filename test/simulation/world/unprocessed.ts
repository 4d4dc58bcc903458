/** The emulators finish every batch call. DynamoDB may leave any of its requests undone, except all of them. */
export function unprocessedRequests(world) {
  const dice = world.dice('unprocessed');

  return async (call, next) => {
    const isBatch = call.name === 'BatchWrite' || call.name === 'BatchGet';
    if (!isBatch || !world.stormy || !dice.chance(world.scenario.odds.unprocessed)) return next(call);

    const [[table, asked]] = Object.entries(call.input.RequestItems);
    const requests = asked.Keys ?? asked;
    const sure = dice.pick(requests);
    const left = requests.filter((request) => request !== sure && dice.chance(0.6));
    if (left.length === 0) return next(call);

    const only = (some) => ({ [table]: asked.Keys ? { ...asked, Keys: some } : some });
    const done = requests.filter((request) => !left.includes(request));
    const reply = await next({ ...call, input: { ...call.input, RequestItems: only(done) } });
    world.count(asked.Keys ? 'unprocessedKeys' : 'unprocessedItems');
    return { ...reply, [asked.Keys ? 'UnprocessedKeys' : 'UnprocessedItems']: only(left) };
  };
}
