import { afterEach, beforeEach, vi } from 'vitest';
import { kafkaEvent, NO_STREAM, T0 } from '../support/events.js';
import { createWorld } from '../support/world.js';

export const at = (seconds) => new Date(T0 + seconds * 1000).toJSON();
export const TUMBLE = "TABLE(TUMBLE(TABLE input, DESCRIPTOR(t), INTERVAL '1' MINUTE))";

/** The clock starts a day after the rows' times, so that every window is over. */
export function useClock() {
  beforeEach(() => vi.useFakeTimers({ toFake: ['Date'], now: T0 + 86_400_000 }));
  afterEach(() => vi.useRealTimers());
}

/** The job `j` and the output `Output.o`. `add` applies some rows and then makes a pass, and throws if either fails. */
export async function createDelivering(server, job, output, groups = {}) {
  const pairs = typeof job === 'string' ? { sql: job } : job;
  const world = await createWorld(server, { InputStream0: NO_STREAM, 'Job.j': pairs, 'Output.o': output, ...groups });
  const container = world.container();
  let offset = 0;
  const eventOf = (rows, partition = 0) =>
    kafkaEvent(
      rows.map((value) => ({ partition, offset: offset++, value, timestamp: Date.now() })),
      NO_STREAM.topic,
    );
  async function pass(emitter = container) {
    vi.setSystemTime(Date.now() + 60_000);
    await emitter.emit();
  }
  return {
    ...{ world, container, eventOf, pass },
    async add(...rows) {
      await container.handler(eventOf(rows));
      await pass();
    },
  };
}
