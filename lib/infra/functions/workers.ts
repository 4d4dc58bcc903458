import { Duration, Stack, Token } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { ENVIRONMENT } from '../../cloud/runtime/environment.js';
import { UserError } from '../../core/support/errors.js';
import { digest } from '../../core/support/hash.js';
import { MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import { createDataSource } from '../monitoring/data-source.js';
import { deployGroups } from '../props/parameters.js';
import type { WindrowProps } from '../props/props.js';
import { grantJournal } from '../resources/journal.js';
import { type Resources, writersOf } from '../resources/resources.js';
import { grantOutput, grantProperties, grantStream, grantTable } from './access.js';
import { createFunction, FUNCTION_TIMEOUT, type FunctionKind, type FunctionSettings } from './function.js';

/** The decoder's limits on a batch's unpacked size assume at least this much memory. */
const MIN_MEMORY_MB = 1024;
const MAX_MEMORY_MB = 10_240;
/** With less, a call that hangs leaves no time to report progress. The maximum is the longest that a Kafka mapping allows. */
const MIN_TIMEOUT_MS = 10 * SECOND_MS;
const MAX_TIMEOUT_MS = 14 * MINUTE_MS;

interface WorkerSettings extends FunctionSettings, Pick<WindrowProps, 'handlerCode' | 'memorySize' | 'timeout'> {
  readonly propertiesPath: string;
  /** Undefined when there is no journal, and nothing waits for windows to close. */
  readonly emitIntervalMs: number | undefined;
  /** Whether there is a job whose results the dashboard shows. */
  readonly hasGraphs: boolean;
}

/** The functions that process records and draw results, and the SSM parameters that configure them. */
export interface Workers {
  readonly aggregate: Lambda;
  readonly emit: Lambda | undefined;
  readonly graph: Lambda | undefined;
  readonly memoryMb: number;
  readonly timeoutSeconds: number;
  readonly parameters: Construct;
}

export function createWorkers(scope: Construct, resources: Resources, settings: WorkerSettings): Workers {
  const memoryMb = checkedMemory(settings.memorySize ?? MIN_MEMORY_MB);
  const timeout = checkedTimeout(settings.timeout ?? FUNCTION_TIMEOUT);
  const parameters = deployGroups(scope, settings.propertiesPath, resources.groups);
  const environment = environmentOf(scope, resources, settings);

  const aggregate = createFunction(scope, 'aggregate', settings, {
    description: 'Windrow: adds each batch of records to the results table',
    code: settings.handlerCode,
    memorySize: memoryMb,
    timeout,
    environment,
  });
  grantTable(aggregate, resources.table, 'aggregate');
  if (resources.journal) grantJournal(aggregate, resources.journal, 'append');

  let emit: Lambda | undefined;
  if (settings.emitIntervalMs !== undefined) {
    emit = createFunction(scope, 'emit', settings, {
      description: 'Windrow: flushes journals, and emits the windows that have closed',
      memorySize: MIN_MEMORY_MB,
      environment,
      // The next run does whatever this one left undone.
      retryAttempts: 0,
      maxEventAge: Duration.minutes(1),
    });
    schedule(scope, emit, settings.emitIntervalMs);
    grantTable(emit, resources.table, 'emit');
    if (resources.journal) grantJournal(emit, resources.journal, 'flush');
    for (const stream of resources.streams) grantStream(emit, stream, 'probe');
  }

  grantOutputs(resources, { aggregate, emit });
  const graph = settings.hasGraphs ? createDataSource(scope, resources.table, settings, environment) : undefined;
  for (const worker of [aggregate, emit, graph].filter((created) => created !== undefined)) {
    grantProperties(worker, scope, settings.propertiesPath);
    worker.node.addDependency(parameters);
  }
  return { aggregate, emit, graph, memoryMb, timeoutSeconds: timeout.toSeconds(), parameters };
}

function grantOutputs(resources: Resources, workers: Partial<Record<FunctionKind, Lambda>>): void {
  for (const output of resources.outputs)
    for (const writer of writersOf(output, resources).flatMap((kind) => workers[kind] ?? []))
      grantOutput(writer, output, 'write');
}

function checkedMemory(memoryMb: number): number {
  const fits = Number.isInteger(memoryMb) && memoryMb >= MIN_MEMORY_MB && memoryMb <= MAX_MEMORY_MB;
  if (fits || Token.isUnresolved(memoryMb)) return memoryMb;
  throw new UserError(
    `memorySize is ${memoryMb}: give a whole number from ${MIN_MEMORY_MB} to ${MAX_MEMORY_MB}. ` +
      'With less, a batch that unpacks to many rows could fail for ever.',
  );
}

function checkedTimeout(timeout: Duration): Duration {
  const ms = timeout.isUnresolved() ? Number.NaN : timeout.toMilliseconds();
  if (ms >= MIN_TIMEOUT_MS && ms <= MAX_TIMEOUT_MS && ms % SECOND_MS === 0) return timeout;
  throw new UserError(`timeout is ${timeout.toHumanString()}: give whole seconds, from 10 seconds to 14 minutes.`);
}

function environmentOf(scope: Construct, resources: Resources, settings: WorkerSettings): Record<string, string> {
  const { table, streams, topics } = resources;
  const sources = [
    ...streams.map(({ settings: { id, name }, resource }) => [id, name, Stack.of(scope).resolve(resource.streamArn)]),
    ...topics.map(({ id, topic, epoch }) => [id, topic, epoch]),
  ];
  return {
    // SAM overrides only the variables that a template declares.
    ...Object.fromEntries(Object.values(ENVIRONMENT).map((name) => [name, ''])),
    [ENVIRONMENT.propertiesPath]: settings.propertiesPath,
    [ENVIRONMENT.table]: table.pairs['table.arn'] || table.resource.tableName,
    [ENVIRONMENT.application]: settings.applicationName,
    [ENVIRONMENT.emitter]: settings.emitIntervalMs === undefined ? 'false' : '',
    // Nothing reads this. Changing it makes Lambda replace the warm containers when the inputs change. For up to a
    // minute, they would otherwise read a new mapping's records with the input, or topic epoch, that they have cached.
    WINDROW_INPUTS_DIGEST: digest(JSON.stringify(sources)).toString('hex', 0, 8),
  };
}

/** A rule fires once a minute at most, so for a shorter interval the function loops until the next run. */
function schedule(scope: Construct, emit: Lambda, intervalMs: number): void {
  const input = intervalMs < MINUTE_MS ? { repeatForSeconds: MINUTE_MS / SECOND_MS } : {};
  new Rule(scope, 'Schedule', {
    schedule: Schedule.rate(Duration.minutes(Math.max(1, intervalMs / MINUTE_MS))),
    targets: [new LambdaFunction(emit, { event: RuleTargetInput.fromObject(input), retryAttempts: 0 })],
  });
}
