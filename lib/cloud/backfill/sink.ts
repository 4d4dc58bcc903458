import type { RowDelta } from '../../core/ingest/row-delta.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { ReadPace } from '../aws/read-shard.js';
import type { Head } from '../journal/heads.js';
import type { StoredReject } from '../store/rejects.js';
import type { Table } from '../store/table.js';
import type { Room } from './room.js';
import type { RunNotes } from './runs.js';
import type { Target } from './target.js';

/** What one move of a source's head adds to the job. It all takes effect, or none of it does. */
export interface Contribution {
  readonly mark: string;
  readonly deltas: readonly RowDelta[];
  readonly rejects: readonly StoredReject[];
  /** The id of the reject that this takes off the list. */
  readonly retried?: string;
}

/** Gives what a source has that its head does not cover yet, if anything. It is asked again if the head moves meanwhile. */
export type Offer = (head: Head) => Contribution | undefined;

/** Takes what the sources give. `JournalSink` writes it, and `PlanSink` only estimates its cost. */
export interface Sink {
  add(source: string, offer: Offer): Promise<void>;
}

/** What the reader of a stream, of files or of rejects works with. */
export interface BackfillRun extends Target {
  readonly table: Table;
  readonly code: CustomCode;
  readonly pace: ReadPace | undefined;
  readonly sink: Sink;
  readonly room: Room;
  /** Undefined for a sample. */
  readonly runNotes: RunNotes | undefined;
  /** Whether to read only enough for an estimate, and write nothing. */
  readonly isSample: boolean;
  /** Says that more records have been read, and what share of all the work is done, if that is known. */
  advance(records: number, fraction?: number): void;
}

export interface ReadingOutcome {
  /** About what share of its source a sample is. */
  readonly share: number;
  /** What the user should know, such as what was left out and why. */
  readonly notes: readonly string[];
}
