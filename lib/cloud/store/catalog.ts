import { randomUUID } from 'node:crypto';
import { type CatalogContents, type Definition, jobOf } from '../../core/catalog/definition.js';
import { suitsFormat2 } from '../../core/catalog/format-2.js';
import {
  filterGroups,
  isOutputGroup,
  OUTPUT_PREFIX,
  type PropertyGroups,
  type PropertyMap,
} from '../../core/properties/groups.js';
import { UserError } from '../../core/support/errors.js';
import { suitsFirstRelease } from '../../first-release/catalog.js';
import { getDocument, putDocument } from './documents.js';
import { retireDefinitions } from './retired-definitions.js';
import { FORMAT_VERSION } from './schema.js';
import { explain } from './setup.js';
import { succeeds, type Table } from './table.js';

const ADDRESS = { pk: '_windrow', sk: 'catalog' };
const MAX_BYTES = 390_000;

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
  if (previous) await retireDefinitions(table, previous, contents);
  const revision = randomUUID();
  const document = {
    ...ADDRESS,
    _format: Math.max(formatNeededByOutputs(groups), ...definitions.map(formatNeededBy)),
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
  const [job, formats] = [jobOf(definition), Object.values(definition.formats)];
  if (definition.indexBlock || !suitsFormat2(job, formats)) return 3;
  return suitsFirstRelease(job, formats) ? 1 : 2;
}

/** An earlier release would take an `Output.<name>` for the user's own group, and ignore these keys of a stream. */
function formatNeededByOutputs(groups: PropertyGroups): number {
  const isNew = ([id, pairs]: [string, PropertyMap]): boolean =>
    id.startsWith(OUTPUT_PREFIX) ||
    /^row$/i.test(pairs['sink.format'] ?? '') ||
    /^true$/i.test(pairs['sink.once'] ?? '');
  return Object.entries(filterGroups(groups, isOutputGroup)).some(isNew) ? 3 : 1;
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
