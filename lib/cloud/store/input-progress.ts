import type { Application } from '../../core/properties/application.js';
import type { KinesisInput } from '../../core/properties/input.js';
import { inputNaming } from '../../core/records/match-input.js';
import { streamIdOf } from '../../core/records/shard.js';
import { listProgress, type Progress } from './progress.js';
import type { Table } from './table.js';

export interface ApplicationTable {
  readonly table: Table;
  readonly application: Pick<Application, 'inputs'>;
}

/**
 * The progress of an input's shards, where `arn` is what Kinesis calls its stream. A stream that is given by name may
 * have another ARN in the events that a local poller makes up.
 */
export async function progressOfInput(
  { table, application }: ApplicationTable,
  input: KinesisInput,
  arn: string,
): Promise<Progress[]> {
  const own = await listProgress(table, streamIdOf(arn));
  if (own.length > 0 || input.arn) return own;
  return (await listProgress(table)).filter(({ stream }) => inputNaming(stream, application.inputs)?.id === input.id);
}
