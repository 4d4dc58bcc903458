import { KinesisClient } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { diceOf } from '../engine/dice.js';
import { Scheduler } from '../engine/scheduler.js';
import { createAggregateHandler, createEmitHandler, liveJournal, readTableOnly } from '../product.js';
import { Backfills } from './backfills.js';
import { Code } from './code.js';
import { createFile, createKinesisInput, createPartition, createStream } from './inputs.js';
import { createFunction } from './lambda.js';
import { NamedOutputs } from './named-outputs.js';
import { mayFlush, needsSchedule, Properties } from './properties.js';
import { createResultsTable } from './table.js';

/** All that Windrow runs in for one scenario, and the record of what happened there. */
export async function createWorld(scenario, endpoints) {
  const { seed, shards, outputs, skew } = scenario;
  const kinesis = new KinesisClient({ endpoint: endpoints.kinesis, requestHandler: new NodeHttpHandler() });
  for (const name of outputs) await createStream(kinesis, name, 1);
  const isStreamRead = needsSchedule(scenario) || scenario.backfills.includes('stream');
  const stream = shards > 0 ? await createKinesisInput(kinesis, shards, !isStreamRead) : undefined;
  const partitions = Array.from({ length: scenario.partitions }, (_, number) =>
    createPartition(number, number === 0 ? skew : undefined),
  );
  let lastTurn = Promise.resolve();

  const world = {
    scenario,
    endpoints,
    stream,
    file: createFile(),
    scheduler: new Scheduler(),
    table: await createResultsTable(endpoints.dynamodb),
    dice: (purpose) => diceOf(seed, purpose),
    shards: () => [...(stream?.shards ?? []), ...partitions],

    /** Faults happen only while this is set. */
    stormy: true,
    /** Every result that an output stream took: `{ output, result, sentMs, invokedMs }`. */
    sent: [],
    /** The table at each moment that a job said it was complete: `{ name, completeMs, atMs, items }`. */
    completions: [],
    /** How many calls to the table each function has made. */
    calls: {},
    /** How often each kind of fault happened. */
    happened: {},
    /** The first failure of each check. */
    failures: {},

    count(kind) {
      world.happened[kind] = (world.happened[kind] ?? 0) + 1;
      return true;
    },

    fail(check, detail) {
      world.failures[check] ??= detail;
    },

    /** In a gentle scenario, invocations do not overlap. */
    inTurn(invoke) {
      if (!scenario.gentle) return invoke();
      lastTurn = lastTurn.then(invoke);
      return lastTurn;
    },

    close() {
      world.table.close();
      world.named.client.destroy();
      kinesis.destroy();
    },
  };
  const properties = new Properties(world);
  Object.assign(world, { properties, named: new NamedOutputs(world) });
  await world.named.create(kinesis);
  // The first use of a journal imports the S3 client, and an actor cannot wait for that.
  if (mayFlush(scenario)) await liveJournal(undefined, readTableOnly(properties.groups()), {});
  return Object.assign(world, {
    code: new Code(world),
    backfills: new Backfills(world),
    write: createFunction(world, 'writer', createAggregateHandler, scenario.writerTimeoutMs),
    emit: createFunction(world, 'emitter', createEmitHandler, scenario.emitterTimeoutMs),
  });
}
