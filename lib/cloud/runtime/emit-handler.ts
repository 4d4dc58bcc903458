import { setTimeout as sleep } from 'node:timers/promises';
import { emitIntervalMs } from '../../core/properties/application.js';
import { MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import { budgetOf, type InvocationContext } from '../aws/budget.js';
import { createItemCache } from '../write/expected-items.js';
import { MarkUpkeep } from '../write/mark-upkeep.js';
import { EmitPass } from './emit-pass.js';
import { LiveProperties } from './live-properties.js';
import type { Wiring } from './wiring.js';

/** A schedule fires once a minute at most, so for a shorter interval it asks one invocation to repeat. */
export interface EmitEvent {
  readonly repeatForSeconds?: number;
}

export type EmitHandler = (event?: EmitEvent, context?: InvocationContext) => Promise<void>;

/** Flushes journals, and emits the windows that are over. It holds no lock: runs that overlap or die can only do some work again. */
export function createEmitHandler({ source, telemetry, openTable, openConnector, cutsAtOnce }: Wiring): EmitHandler {
  const properties = new LiveProperties(source, telemetry, openTable);
  const cache = createItemCache();
  const upkeep = new MarkUpkeep(telemetry);

  return async (event, context) => {
    const budget = budgetOf(context);
    const untilMs = Date.now() + (event?.repeatForSeconds ?? 0) * SECOND_MS;
    const errors: unknown[] = [];
    for (let nextMs = Date.now(); ; ) {
      const running = await properties.current();
      errors.push(
        ...(await new EmitPass(running, { cache, upkeep, budget, telemetry, openConnector, cutsAtOnce }).run()),
      );
      nextMs = Math.max(nextMs + (emitIntervalMs(running.application) ?? MINUTE_MS), Date.now());
      if (nextMs >= untilMs || budget.isShort()) break;
      await sleep(nextMs - Date.now());
    }
    if (errors.length > 0) throw errors[0];
  };
}
