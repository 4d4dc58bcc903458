/**
 * Puts `intercept(call, proceed)` between a client and its real server, and gives a function that removes it. A table's
 * client keeps its middleware from the first call on, so it has to be intercepted before that.
 */
export function interceptCalls(client, intercept) {
  if (client.handlers) throw new Error('This client has cached its middleware, so nothing would be intercepted.');
  const middleware =
    (next, { commandName }) =>
    (args) =>
      intercept({ name: commandName.replace('Command', ''), input: args.input }, (input = args.input) =>
        next({ ...args, input }),
      );
  client.middlewareStack.add(middleware, { step: 'initialize', name: 'intercept' });
  return () => client.middlewareStack.remove('intercept');
}
