import { randomUUID } from 'node:crypto';
import type { Job, StoredJob } from '../../core/jobs/job.js';
import { dedupesByAlias } from '../../core/jobs/job.js';
import type { RetentionHistory } from '../../core/jobs/retention.js';
import { isBeyondFirstReader } from '../../core/properties/earlier-reader.js';
import type { PropertyGroups, PropertyMap } from '../../core/properties/groups.js';
import { compileJob } from '../../core/properties/job.js';
import type { Output } from '../../core/properties/output.js';
import type { Format } from '../../core/records/row.js';
import { UserError } from '../../core/support/errors.js';
import { getDocument, putDocument } from './documents.js';
import { FORMAT_2_KEYS, FORMAT_VERSION } from './schema.js';
import { explain } from './setup.js';
import { succeeds, type Table } from './table.js';

const ADDRESS = { pk: '_windrow', sk: 'catalog' };
const MAX_BYTES = 390_000;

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
}

export interface CatalogContents {
  /** The last good properties: Windrow's own groups, without secrets. */
  readonly groups: PropertyGroups;
  readonly definitions: readonly Definition[];
  readonly lastGeneration: number;
}

export interface Catalog extends CatalogContents {
  /** Random, so that a table which was restored or recreated never seems unchanged. */
  readonly revision: string;
}

/** Undefined if no handler has used the table yet. */
export async function readCatalog(table: Table): Promise<Catalog | undefined> {
  const item = await getDocument(table, ADDRESS).catch((error: unknown) => explain(table, error));
  if (!item) return undefined;
  if (item._format > FORMAT_VERSION) {
    throw new UserError(
      `The table ${table.name} is in format ${item._format}, which is newer than the format ${FORMAT_VERSION} that this release reads. Upgrade Windrow.`,
    );
  }
  return { ...JSON.parse(item._contents), revision: item._revision };
}

/** Jobs that have stopped keep their definitions, so over the years the one item can fill up. */
export function catalogSizeFault(contents: CatalogContents): UserError | undefined {
  if (Buffer.byteLength(JSON.stringify(contents)) <= MAX_BYTES) return undefined;
  return new UserError(
    `The table has no room for more than ${MAX_BYTES} bytes of job definitions. Drop jobs that have stopped.`,
  );
}

/**
 * Undefined if the catalog has changed since `previous` was read. That can be this very write, if the SDK repeated it
 * after a lost reply; the caller reads the catalog again either way.
 */
export async function writeCatalog(
  table: Table,
  previous: Catalog | undefined,
  contents: CatalogContents,
): Promise<Catalog | undefined> {
  const { groups, definitions, lastGeneration } = contents;
  const revision = randomUUID();
  const document = {
    ...ADDRESS,
    _format: Math.max(1, ...definitions.map(formatNeededBy)),
    _revision: revision,
    _contents: JSON.stringify({ groups, definitions, lastGeneration }),
  };
  const put = putDocument(table, document, {
    expression: previous ? '#revision = :revision' : 'attribute_not_exists(#revision)',
    names: { '#revision': '_revision' },
    values: previous && { ':revision': previous.revision },
  });
  return (await succeeds(put)) ? { ...contents, revision } : undefined;
}

/** The earliest format whose release reads the job rightly. A table is kept in no later format than its jobs need. */
function formatNeededBy(definition: Definition): number {
  const { pairs, formats, indexBlock } = definition;
  const hasBrackets = Object.values(formats).some((format) => format.type === 'csv' && format.brackets);
  if (indexBlock || hasBrackets || (pairs.dedupe && dedupesByAlias(jobOf(definition)))) return 3;
  return FORMAT_2_KEYS.some((key) => pairs[key]) || isBeyondFirstReader(pairs, Object.values(formats)) ? 2 : 1;
}

export function jobOf(definition: Definition): StoredJob {
  return storedJob(compileJob(definition.name, definition.pairs, definition.formats), definition);
}

/** Joins a compiled job to what only the table knows about it. */
export function storedJob(job: Job, definition: Definition): StoredJob {
  const { generation, changedMs = 0, unrecordedUntilMs = -Infinity, indexBlock = 1 } = definition;
  const { formerRetentions, heldRetentions } = definition;
  const retention = { retentionMs: job.retentionMs, formerRetentions, heldRetentions };
  const keepsSentNotes = job.results.canRetract || definition.couldRetract === true;
  return { ...job, generation, changedMs, keepsSentNotes, unrecordedUntilMs, indexBlock, retention };
}

export async function readDefinition(table: Table, name: string): Promise<Definition> {
  return definitionIn(table, await readCatalog(table), name);
}

export function definitionIn(table: Table, catalog: Catalog | undefined, name: string): Definition {
  const definitions = catalog?.definitions ?? [];
  const definition = definitions.find((candidate) => candidate.name === name);
  if (definition) return definition;
  const known = definitions.map((other) => other.name).join(', ') || 'none, as no record has reached it yet';
  throw new UserError(`The table ${table.name} has no job ${JSON.stringify(name)}. Its jobs: ${known}.`);
}
