import type { Application } from '../../core/properties/application.js';
import type { KinesisInput } from '../../core/properties/input.js';
import { inputMatchingStream } from '../../core/records/match-input.js';
import { streamIdOf } from '../../core/records/shard.js';
import { listProgress, type Progress } from './progress.js';
import type { Table } from './table.js';

export interface TableAndInputs {
  readonly table: Table;
  readonly application: Pick<Application, 'inputs'>;
}

/**
 * The progress of an input's shards, looked up by `arn`, which is what Kinesis calls its stream. If that finds nothing
 * and the input has only a name, they are matched by name, because a local poller makes up the ARN in its events.
 */
export async function progressOfInput(
  { table, application }: TableAndInputs,
  input: KinesisInput,
  arn: string,
): Promise<Progress[]> {
  const own = await listProgress(table, streamIdOf(arn));
  if (own.length > 0 || input.arn) return own;
  return (await listProgress(table)).filter(
    ({ stream }) => inputMatchingStream(stream, application.inputs)?.id === input.id,
  );
}
