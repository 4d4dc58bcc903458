import type { Reject } from '../../cloud/store/rejects.js';
import type { ResultFormat } from '../format/results.js';
import type { FileRecord } from '../input/input-file.js';

/** What `run` gives a file's records to. Both engines print the same. */
export interface Engine {
  add(inputId: string, records: readonly FileRecord[]): Promise<void>;
  /** Prints every window. */
  finish(format: ResultFormat): Promise<RunOutcome>;
  /** In order of job, shard and position. */
  rejects(): AsyncIterable<Reject>;
  stop(): Promise<void>;
}

export interface RunOutcome {
  /** How many were printed, passed rows included. */
  readonly results: number;
  readonly rowsCounted: number;
  /** Those of jobs that aggregate nothing. */
  readonly rowsPassed: number;
  readonly hasRejects: boolean;
  /** Where it is known without reading the rejects. */
  readonly rejectedRecords?: number;
}
