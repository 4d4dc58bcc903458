import type { FlatRow } from '../../core/results/flat-row.js';
import type { Outgoing } from '../aws/put-records.js';
import type { Destination } from '../aws/send-batches.js';

/**
 * One kind of output. It makes a single request at a time, and `sendInBatches` does the batching, the retries and the
 * time budget for all of them.
 */
export interface Connector extends Destination<Message> {
  /** Throws if the target does not exist, or cannot take results. A deploy calls it, with the key columns that are never numbers. */
  check(textColumns: readonly string[]): Promise<void>;
  /** Called before each list of messages, to learn what `send` needs to know of the target. */
  prepare?(): Promise<void>;
}

/** One result, or its withdrawal. `data` is JSON in the output's format, and `partitionKey` is any text. */
export interface Message extends Outgoing {
  readonly job: string;
  /** A repeat of the message has the same one. */
  readonly id: string;
  readonly version: string;
  /** Set for a table. */
  readonly item?: ItemChange;
}

/** What a message does to an item of a table. */
export interface ItemChange {
  /** The key's columns too. */
  readonly row: FlatRow;
  readonly isWithdrawn: boolean;
  readonly ignoresNulls: boolean;
  /** The attribute that holds the item's stamp for this job. */
  readonly stampAttribute: string;
  /** For a job that has stopped, the stamps of those that now write its columns. It leaves their items alone. */
  readonly yieldsTo: readonly string[];
  /** A stamp is these two, with the version between them. The first is the job's alone, and rises when it is made again. */
  readonly incarnation: string;
  /** Says which result the item belongs to. */
  readonly owner: string;
}

export function textOf({ data }: Message): string {
  return Buffer.from(data).toString();
}
