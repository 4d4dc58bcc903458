import { vi } from 'vitest';
import { T0 } from '../support/events.js';
import { interceptCalls } from '../support/intercept.js';
import { createTestStream } from '../support/streams.js';
import { createWorld } from '../support/world.js';

/** The job `j` between an input of three shards and a `final` output. The clock must be fake. */
export async function createEmitting(dynamodb, kinesis, job, groups = {}) {
  const [input, output] = [await createTestStream(kinesis, 3), await createTestStream(kinesis)];
  const world = await createWorld(dynamodb, {
    InputStream0: input.pairs,
    OutputStream0: output.pairs,
    'Job.j': job,
    ...groups,
  });
  const emitter = world.container();
  return {
    ...{ input, output, world, emitter },
    async apply(...payloads) {
      for (const payload of payloads) await input.put(payload);
      await world.deliver(await input.take());
    },
    /** What comes out at a time, as `start in seconds: rows`. */
    async emitAt(seconds, container = emitter) {
      vi.setSystemTime(T0 + seconds * 1000);
      await container.emit();
      return (await output.takeJson()).map(({ start, rows }) => `${start && (Date.parse(start) - T0) / 1000}: ${rows}`);
    },
  };
}

/**
 * Makes an output take `rate` records in a second of an invocation's time, and keeps them. `invoke(seconds)` gives the
 * context of an invocation that lasts that long.
 */
export function slowOutput(output, rate) {
  const taken = [];
  let spentMs = 0;
  const restore = interceptCalls(output.client, async ({ name, input }, proceed) => {
    if (name !== 'PutRecords') return proceed();
    spentMs += (input.Records.length / rate) * 1000;
    taken.push(...input.Records.map(({ Data }) => JSON.parse(Buffer.from(Data))));
    return { output: { Records: input.Records.map(() => ({ SequenceNumber: '1' })) } };
  });
  const invoke = (seconds) => {
    spentMs = 0;
    return { getRemainingTimeInMillis: () => seconds * 1000 - spentMs };
  };
  return { taken, invoke, restore, spentMs: () => spentMs };
}
