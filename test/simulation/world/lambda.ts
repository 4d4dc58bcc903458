import { PropertySource } from '../product.js';

const TROUBLES = ['kill', 'hardTimeout', 'shortBudget', 'throttledSpell'];

/**
 * A function with a pool of warm containers. `invoke` gives `{ response }` or `{ error }`, and never throws. Trouble
 * starts within `mostWrites` writes, and `odds` replace the scenario's.
 */
export function createFunction(world, name, createHandler, timeoutMs, { mostWrites = 8, odds = {} } = {}) {
  const { scheduler, scenario } = world;
  const dice = world.dice(name);
  const idle = [];
  let invocations = 0;

  function startContainer() {
    const source = new PropertySource(() => ({ groups: world.properties.groups(), ignored: [] }), scenario.maxAgeMs);
    const telemetry = {
      warn: (message) => scheduler.log(`warns: ${message}`),
      error: (error) => scheduler.log(`reports: ${error?.message}`),
      publish({ counts }) {
        if (counts.get('DuplicatesSkipped') > 0) world.count('duplicate');
        if (counts.get('ProducerDuplicates') > 0) world.count('repeatKeptOut');
        if (counts.get('PropertiesRefused') > 0) world.fail('properties are accepted', 'some were refused');
      },
      publishResult() {},
    };
    const code = world.code.current;
    return Object.assign(createHandler({ source, telemetry }, code), { code });
  }

  function timeLimitMs(trouble) {
    if (trouble === 'hardTimeout') return dice.between(10, 120);
    // The handlers keep their last second in reserve.
    return trouble === 'shortBudget' ? dice.between(1000, 1080) : timeoutMs;
  }

  return async function invoke(event) {
    const [warm] = idle.splice(dice.below(idle.length), 1);
    const handler = warm && warm.code === world.code.current ? warm : startContainer();
    const trouble = TROUBLES.find((kind) => world.stormy && dice.chance(odds[kind] ?? scenario.odds[kind]));
    const endMs = Date.now() + timeLimitMs(trouble);
    if (trouble === 'shortBudget') world.count(trouble);
    let writesLeft = dice.below(mostWrites);

    const outcome = await new Promise((resolve) => {
      let running = true;
      const end = (result) => {
        running = false;
        resolve(result);
      };
      const kill = (cause) => {
        if (!running) return;
        invocation.dead = world.count(cause);
        end({ error: new Error(cause) });
      };
      const invocation = {
        name: `${name} ${++invocations}`,
        functionName: name,
        startMs: Date.now(),
        beforeWrite() {
          if (writesLeft-- > 0) return undefined;
          if (trouble === 'kill') kill('kill');
          return trouble === 'throttledSpell' && world.count(trouble) ? 'throttled' : undefined;
        },
      };
      scheduler.step(() => kill('hardTimeout'), endMs - Date.now());
      const context = { getRemainingTimeInMillis: () => endMs - Date.now() };
      scheduler.spawn(invocation, () =>
        handler(event, context)
          .then(
            (response) => ({ response }),
            (error) => ({ error }),
          )
          .then((result) => {
            if (invocation.dead) return;
            idle.push(handler);
            end(result);
          }),
      );
    });
    if (outcome.error) scheduler.log(`${name} fails: ${outcome.error.message}`);
    return outcome;
  };
}
