import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers/promises';
import { SdkClient } from '../product.js';

/**
 * Puts actors' SDK calls, sleeps, random numbers and ids in the simulation's hands, and gives a function that undoes it.
 * `onCall` is given `{ name, input, send }`, where `send(input)` reaches the real server.
 */
export function intercept(scheduler, dice, onCall) {
  const undo = [];
  function replace(owner, name, forActors) {
    const real = owner[name];
    owner[name] = function (...args) {
      return scheduler.actor ? forActors(args, real.bind(this)) : real.apply(this, args);
    };
    undo.push(() => Object.assign(owner, { [name]: real }));
  }

  replace(Math, 'random', dice.random);
  replace(crypto, 'randomUUID', () =>
    '00000000-0000-4000-8000-000000000000'.replaceAll('0', () => dice.below(16).toString(16)),
  );
  // Only a backfill reads this clock. It runs fast, so that one saves its place within a short shard.
  replace(performance, 'now', () => Date.now() * 30);
  replace(timers, 'setTimeout', ([delayMs]) => scheduler.sleep(delayMs));
  // This is above the SDK's retries, which would wait on the real clock.
  replace(SdkClient.prototype, 'send', ([{ constructor: Command, input }], send) =>
    onCall({ name: Command.name.replace(/(Item)?Command$/, ''), input, send: (sent) => send(new Command(sent)) }),
  );
  syncBuiltinESMExports();

  return () => {
    for (const restore of undo) restore();
    syncBuiltinESMExports();
  };
}
