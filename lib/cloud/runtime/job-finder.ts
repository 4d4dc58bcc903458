import { isDeepStrictEqual } from 'node:util';
import type { Definition } from '../../core/catalog/definition.js';
import { JOB_PREFIX, type PropertyGroups } from '../../core/properties/groups.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { UserError } from '../../core/support/errors.js';
import { withDeadline } from '../graph/read-limit.js';
import { definitionIn, readCatalog } from '../store/catalog.js';
import { openTable, type Table } from '../store/table.js';
import { tableNamedBy } from './table-settings.js';
import type { Wiring } from './wiring.js';

const WAIT_FOR_SSM_MS = 1500;

/** A job that no record has reached is only in the properties. */
type FoundJob = { readonly table: Table; readonly definition: Definition } | { readonly groups: PropertyGroups };

/** For the graph function. It only reads, so jobs are as the catalog has them. */
export class JobFinder {
  private opened: { settings: TableSettings; table: Table } | undefined;

  constructor(private readonly wiring: Wiring) {}

  async find(name: string, untilMs: number): Promise<FoundJob> {
    const groups = await withDeadline(untilMs, () => this.readGroups());
    const table = this.tableOf(groups);
    const catalog = await withDeadline(untilMs, () => readCatalog(table));
    const isStored = catalog?.definitions.some((definition) => definition.name === name);
    if (!isStored && Object.hasOwn(groups, JOB_PREFIX + name)) return { groups };
    return { table, definition: definitionIn(table, catalog, name) };
  }

  private tableOf(groups: PropertyGroups): Table {
    const settings = tableNamedBy(groups);
    if (!settings) throw new UserError('The properties could not be read, or their OutputTable0 names no table.');
    if (!this.opened || !isDeepStrictEqual(settings, this.opened.settings))
      this.opened = { settings, table: (this.wiring.openTable ?? openTable)(settings) };
    return this.opened.table;
  }

  /** The last good properties, or a variable of the stack, also name the table. So trouble in SSM need not blank a graph. */
  private async readGroups(): Promise<PropertyGroups> {
    const { source } = this.wiring;
    const fallback = source.lastGood?.groups ?? {};
    const read = (): Promise<{ groups: PropertyGroups }> => source.read();
    const reading = tableNamedBy(fallback) ? withDeadline(Date.now() + WAIT_FOR_SSM_MS, read) : read();
    return reading.then(
      ({ groups }) => groups,
      () => fallback,
    );
  }
}
