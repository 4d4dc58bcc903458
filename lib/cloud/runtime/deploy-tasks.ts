import { paginateListStreamConsumers } from '@aws-sdk/client-kinesis';
import { readTableOnly, readTargetOnly } from '../../core/properties/application.js';
import { type PropertyMap, TABLE_GROUP } from '../../core/properties/groups.js';
import { isKafka } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { openStream } from '../aws/kinesis.js';
import { openConnector } from '../connectors/open.js';
import { INDEXES } from '../store/schema.js';
import { checkTable } from '../store/setup.js';
import { pinStart } from '../store/start.js';
import { openTable, type Table } from '../store/table.js';

export const FUTURE_START_ADVICE =
  'Lambda cannot start a mapping in the future; give a time that has passed, or use LATEST';

interface PinTask {
  readonly Action: 'PinStart';
  /** The table's property group, as JSON. */
  readonly Table: string;
  /** A Kinesis stream's ARN, or `kafka:<topic>:<epoch>`. */
  readonly Stream: string;
  /** `LATEST`, `TRIM_HORIZON`, or epoch milliseconds. */
  readonly Position: string;
}

/** The properties of one of the stack's custom resources. CloudFormation passes every value as text. */
export type DeployTask =
  | PinTask
  | { readonly Action: 'CheckTable'; readonly Table: string }
  | {
      readonly Action: 'CheckOutput';
      readonly Id: string;
      readonly Group: string;
      readonly TextColumns?: readonly string[];
    }
  | { readonly Action: 'FindConsumer'; readonly Stream: string; readonly Name: string };

export interface TaskOutcome {
  /** Becomes the resource's physical id, which is all that CloudFormation hands back on the next update. */
  readonly id: string;
  readonly attributes?: Readonly<Record<string, string | number>>;
}

/** The resource's properties and physical id before an update. */
export interface PreviousResource {
  readonly task: DeployTask;
  readonly id: string;
}

export async function runTask(task: DeployTask, previous?: PreviousResource): Promise<TaskOutcome> {
  switch (task.Action) {
    case 'CheckTable':
      return { id: (await openCheckedTable(task.Table)).name };
    case 'CheckOutput':
      await checkOutput(task.Id, JSON.parse(task.Group), task.TextColumns ?? []);
      return { id: task.Id };
    case 'PinStart':
      return pin(task, previous);
    case 'FindConsumer': {
      const arn = await findConsumer(task.Stream, task.Name);
      return { id: arn, attributes: { Arn: arn } };
    }
  }
}

async function openCheckedTable(group: string): Promise<Table> {
  const table = openTable(readTableOnly({ [TABLE_GROUP]: JSON.parse(group) }));
  await checkTable(table, INDEXES);
  return table;
}

async function checkOutput(id: string, pairs: PropertyMap, textColumns: readonly string[]): Promise<void> {
  const connector = await openConnector(readTargetOnly(id, pairs));
  await connector.check(textColumns).catch((error: unknown) => {
    // The error keeps its name, which says whether to try again.
    if (error instanceof Error) error.message = `${id} cannot be used. ${error.name}: ${error.message}`;
    throw error;
  });
}

async function pin(task: PinTask, previous: PreviousResource | undefined): Promise<TaskOutcome> {
  const table = await openCheckedTable(task.Table);
  const previousStream = previous?.task.Action === 'PinStart' ? previous.task.Stream : undefined;
  const previousMs = Number(previous?.id);
  // The mapping keeps its time, even with another table: a new time would replace it, which Lambda refuses while the
  // old mapping exists. No mapping can have been made with a time in the future, so that one is not kept.
  const keptMs = previousStream === task.Stream && previousMs <= Date.now() ? previousMs : undefined;
  const pinnedMs = await pinStart(table, task.Stream, keptMs ?? requestedMsOf(task, previousStream));
  const startMs = keptMs ?? pinnedMs;
  // Rounded down so that nothing is skipped, but not to 0, which could be taken for no time at all.
  return { id: String(startMs), attributes: { Seconds: Math.max(1, Math.floor(startMs / SECOND_MS)) } };
}

function requestedMsOf({ Stream, Position }: PinTask, previousStream: string | undefined): number {
  // A recreated topic is read from its first record, or what was produced before this deploy would be skipped.
  if (Position === 'TRIM_HORIZON' || isRecreatedTopic(previousStream, Stream)) return 0;
  if (Position === 'LATEST') return Date.now();
  const ms = Number(Position);
  if (ms > Date.now())
    throw new UserError(`source.init.timestamp is ${new Date(ms).toJSON()}: ${FUTURE_START_ADVICE}.`);
  return Math.max(0, ms);
}

function isRecreatedTopic(previous: string | undefined, current: string): boolean {
  if (previous === undefined || previous === current || !isKafka(current)) return false;
  const withoutEpoch = (stream: string): string => stream.slice(0, stream.lastIndexOf(':'));
  return withoutEpoch(previous) === withoutEpoch(current);
}

async function findConsumer(arn: string, consumerName: string): Promise<string> {
  const name = arn.split('/')[1];
  const { client } = openStream({ id: arn, name, arn, connection: { credentials: { type: 'default' } } });
  for await (const { Consumers = [] } of paginateListStreamConsumers({ client }, { StreamARN: arn })) {
    const found = Consumers.find((one) => one.ConsumerName === consumerName && one.ConsumerStatus !== 'DELETING');
    if (found?.ConsumerARN) return found.ConsumerARN;
  }
  throw new UserError(
    `The stream ${name} has no consumer ${consumerName}. Register it, or set source.efo.lifecycle to JOB_MANAGED.`,
  );
}
