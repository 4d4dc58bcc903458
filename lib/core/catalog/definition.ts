import { FIRST_READER } from '../../first-release/reader.js';
import type { Job, StoredJob } from '../jobs/job.js';
import type { RetentionHistory } from '../jobs/retention.js';
import type { PropertyGroups, PropertyMap } from '../properties/groups.js';
import { compileJob } from '../properties/job.js';
import type { Output } from '../properties/output.js';
import { READER, type RecordReader } from '../records/record-reader.js';
import type { Format } from '../records/row.js';
import { digest } from '../support/hash.js';

/**
 * A job's latest definition, with what its earlier ones still mean for its items. It stays when the job leaves the
 * properties, so that its results can be read.
 */
export interface Definition extends RetentionHistory {
  readonly name: string;
  readonly generation: number;
  readonly pairs: PropertyMap;
  /** Every input that it has ever read, and every aggregate that it has ever had. */
  readonly formats: Readonly<Record<string, Format>>;
  readonly aggregates: Readonly<Record<string, string>>;
  /** Windows that start at or after this are all in the window index. Null if the job keeps none. */
  readonly indexedFromMs: number | null;
  /** How many neighbouring panes that index lists together, if more than one. It is fixed when the job is created. */
  readonly indexBlock?: number;
  /** By id, what each output took of its results when it last ran. Release 0.1 wrote neither this nor `changedMs`. */
  readonly outputs?: Readonly<Record<string, Output['emit']>>;
  readonly changedMs?: number;
  /** Windows that start before this may have been sent with no sent note. */
  readonly unrecordedUntilMs?: number;
  /** Set if an earlier query of the job had results that can be retracted. */
  readonly couldRetract?: true;
  /** Releases before format 3 wrote neither of these. */
  readonly createdMs?: number;
  readonly edits?: number;
}

export interface CatalogContents {
  /** The last good properties: Windrow's own groups, without secrets. */
  readonly groups: PropertyGroups;
  readonly definitions: readonly Definition[];
  readonly lastGeneration: number;
}

export function jobOf(definition: Definition): StoredJob {
  return storedJob(compileJob(definition.name, definition.pairs, definition.formats), definition);
}

/** Joins a compiled job to what only the table knows about it. */
export function storedJob(job: Job, definition: Definition): StoredJob {
  const { generation, changedMs = 0, unrecordedUntilMs = -Infinity, indexBlock = 1 } = definition;
  const { formerRetentions, heldRetentions, createdMs = 0, edits = 0 } = definition;
  const retention = { retentionMs: job.retentionMs, formerRetentions, heldRetentions };
  const keepsSentNotes = job.results.canRetract || definition.couldRetract === true;
  return { ...job, generation, createdMs, edits, changedMs, keepsSentNotes, unrecordedUntilMs, indexBlock, retention };
}

/** How a shard's progress names a definition: a short hash, and from the second reader on, the reader's version. */
export function definitionIdOf(pairs: PropertyMap, reader: RecordReader = READER): string {
  return reader === FIRST_READER ? hashOfPairs(pairs) : `${hashOfPairs(pairs)}.${reader.version}`;
}

export function hashOfPairs(pairs: PropertyMap): string {
  return digest(JSON.stringify(Object.entries(pairs).sort())).toString('base64url', 0, 6);
}

/** Up to this many panes in a window, asking about each of them is cheap enough. */
export const FEW_BLOCKS = 4;

/** For a new job. Where every window is read over all its keys, a block is as long as a window, which then needs two. */
export function indexBlockFor({ results, windowing }: Job): number | undefined {
  return results.spansKeys && windowing.size > FEW_BLOCKS ? windowing.size : undefined;
}
