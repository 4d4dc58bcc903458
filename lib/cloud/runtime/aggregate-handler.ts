import type { CustomCode } from '../../core/records/custom.js';
import { type Batch, batchesOf, type StreamEvent } from '../../core/records/event.js';
import { isKafka, type StreamRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { budgetOf, type InvocationContext } from '../aws/budget.js';
import type { Stop } from '../aws/run-in-order.js';
import { BATCH_METRICS } from '../telemetry/names.js';
import { Tally } from '../telemetry/tally.js';
import { createItemCache } from '../write/expected-items.js';
import { MarkUpkeep } from '../write/mark-upkeep.js';
import { applyBatch } from './apply-batch.js';
import { CostWatch } from './cost-watch.js';
import { JobWarnings } from './job-warnings.js';
import { LiveProperties } from './live-properties.js';
import { hasStrandedJobs } from './stranded-jobs.js';
import type { Wiring } from './wiring.js';

/** Lambda delivers again from the lowest sequence number that is listed. */
export interface BatchResponse {
  readonly batchItemFailures: { readonly itemIdentifier: string }[];
}

export type AggregateHandler = (event: StreamEvent, context?: InvocationContext) => Promise<BatchResponse>;

/**
 * A transient fault, or too little time, gives a partial response. It throws only for what a person must fix,
 * and for Kafka, which takes no partial response. Either way the records come back.
 */
export function createAggregateHandler(
  { source, telemetry, openTable, openConnector, isBilled, warnings = new JobWarnings() }: Wiring,
  code: CustomCode = {},
): AggregateHandler {
  const properties = new LiveProperties(source, telemetry, openTable);
  const cache = createItemCache();
  const upkeep = new MarkUpkeep(telemetry);
  const costWatch = isBilled ? new CostWatch(telemetry) : undefined;

  async function applyEvent(
    event: StreamEvent,
    context: InvocationContext | undefined,
    tally: Tally,
  ): Promise<Stop<StreamRecord>[]> {
    const budget = budgetOf(context);
    const stops: Stop<StreamRecord>[] = [];
    const hold = (batches: readonly Batch[], error: unknown): undefined => {
      if (error instanceof UserError) throw error;
      for (const [task] of batches.map(({ records }) => records)) if (task) stops.push({ task, error });
    };

    const running = await properties.current().catch((error: unknown) => {
      if (error instanceof UserError) tally.add('PropertiesRefused', 1);
      return hold(batchesOf(event, [{ kind: 'kinesis' }]), error);
    });
    if (!running) return stops;
    const isStranded = await hasStrandedJobs(running, telemetry);
    tally.add('PropertiesRefused', Number(isStranded || running.problems.length > 0));

    for (const batch of batchesOf(event, running.application.inputs)) {
      tally.add('RecordsIn', batch.records.length);
      costWatch?.seeBatch(batch, running.application);
      const invocation = {
        running,
        refresh: () => properties.current(),
        code,
        cache,
        upkeep,
        costWatch,
        budget,
        tally,
        telemetry,
        warnings,
        openConnector,
      };
      const stop = await applyBatch(batch, invocation).catch((error: unknown) => hold([batch], error));
      if (stop) stops.push(stop);
    }
    tally.add('Throttles', running.table.takeThrottles());
    return stops;
  }

  return async (event, context) => {
    const tally = new Tally(BATCH_METRICS);
    try {
      const stops = await applyEvent(event, context, tally);
      tally.add('BatchesCutShort', stops.length);
      for (const { error } of stops) if (error) telemetry.error(error);
      const unfinished = stops.find(({ task }) => isKafka(task.shard.stream));
      if (unfinished)
        throw new Error(`The Kafka batch stopped at offset ${unfinished.task.position}; its retry goes on from there.`);
      return { batchItemFailures: stops.map(({ task }) => ({ itemIdentifier: task.identifier })) };
    } finally {
      telemetry.publish(tally);
    }
  };
}
