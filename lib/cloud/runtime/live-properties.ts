import { isDeepStrictEqual } from 'node:util';
import type { Definition } from '../../core/catalog/definition.js';
import { type Reconciled, reconcile, withStoppedJobs } from '../../core/catalog/reconcile.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { type Application, closesWindows, readApplication } from '../../core/properties/application.js';
import { describeFault } from '../../core/properties/faults.js';
import { TABLE_GROUP, withConnections } from '../../core/properties/groups.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { messageOf, unlessUserError } from '../../core/support/errors.js';
import { retryOnConflict } from '../aws/retry.js';
import { type Catalog, catalogSizeFault, readCatalog, writeCatalog } from '../store/catalog.js';
import { openTable, type Table } from '../store/table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { ENVIRONMENT } from './environment.js';
import type { Asked } from './parameters.js';
import type { PropertySource } from './property-source.js';
import { refuseDeployedTableUnderSam, tableNamedBy } from './table-settings.js';

/** The properties that are in force. */
export interface Running {
  readonly table: Table;
  /** Its outputs also list the stopped jobs that fed them, whose last windows have yet to come out. */
  readonly application: Application;
  readonly jobs: readonly StoredJob[];
  /** Of every job that the table holds, running or stopped. */
  readonly definitions: readonly Definition[];
  /** Every way in which these differ from what was asked for. */
  readonly problems: readonly string[];
}

/** What the source said at one time. It has an `application` if that is usable, and otherwise an `error`. */
interface Snapshot {
  readonly promise: Promise<Asked>;
  readonly asked?: Asked;
  readonly application?: Application;
  readonly error?: unknown;
}

/**
 * Keeps a container's properties current. The source says what is asked for, and the catalog what runs: a container
 * publishes what it has just read to the catalog, and until it reads again follows what others publish there.
 */
export class LiveProperties {
  private state: { running: Running; snapshot: Snapshot; revision: string } | undefined;
  private opened: { settings: TableSettings; table: Table } | undefined;

  constructor(
    private readonly source: PropertySource,
    private readonly telemetry: Telemetry,
    private readonly open: (settings: TableSettings) => Table = openTable,
  ) {}

  /** Costs one read of the table when nothing has changed. Throws if there are no good properties anywhere. */
  current(): Promise<Running> {
    return retryOnConflict('the catalog', async () => {
      const snapshot = await this.readSource();
      const table = this.tableFor(snapshot);
      const catalog = await readCatalog(table);
      return (catalog && this.withoutWriting(table, catalog, snapshot)) ?? this.publish(table, catalog, snapshot);
    });
  }

  /** Undefined if the snapshot is new to this container, and asks for something that the catalog does not hold. */
  private withoutWriting(table: Table, catalog: Catalog, snapshot: Snapshot): Running | undefined {
    const { state } = this;
    if (snapshot === state?.snapshot)
      return catalog.revision === state.revision ? state.running : this.follow(table, catalog, snapshot);
    if (!snapshot.application) return undefined;
    const wanted = reconcile(catalog, snapshot.application, canFlush(snapshot.application));
    return holdsSame(catalog, wanted) ? this.run(table, catalog, snapshot, snapshot.application, wanted) : undefined;
  }

  /** Writes what the source asks for to the catalog. Undefined if another container has written it first. */
  private async publish(table: Table, catalog: Catalog | undefined, earlier: Snapshot): Promise<Running | undefined> {
    // Only a snapshot that is newer than the catalog may change it, or a slow container could undo an edit or a drop.
    if (earlier.application) this.source.expire();
    const snapshot = earlier.application ? await this.readSource() : earlier;
    if (!snapshot.application) return this.fallBack(table, catalog, snapshot);

    const wanted = reconcile(catalog, snapshot.application, canFlush(snapshot.application));
    const error = catalogSizeFault(wanted.contents);
    if (error) return this.fallBack(table, catalog, { ...snapshot, application: undefined, error });

    const written = await writeCatalog(table, catalog, wanted.contents);
    if (!written) return undefined;
    for (const notice of wanted.notices) this.telemetry.warn(describeFault(notice));
    return this.run(table, written, snapshot, snapshot.application, wanted);
  }

  private async readSource(): Promise<Snapshot> {
    const promise = this.source.read();
    if (promise === this.state?.snapshot.promise) return this.state.snapshot;
    let asked: Asked | undefined;
    try {
      asked = await promise;
      return { promise, asked, application: readApplication(asked.groups) };
    } catch (error) {
      return { promise, asked, error };
    }
  }

  private fallBack(table: Table, catalog: Catalog | undefined, unusable: Snapshot): Running {
    return (catalog && this.follow(table, catalog, unusable)) ?? this.giveUp(unusable);
  }

  /** Runs the table's last good properties, with this container's own endpoints and keys. */
  private follow(table: Table, catalog: Catalog, snapshot: Snapshot): Running | undefined {
    const own = (snapshot.application ?? this.state?.running.application)?.groups ?? snapshot.asked?.groups ?? {};
    // A local command keeps its folder too, so that it never follows another's properties to a bucket.
    const hasFolder = own[TABLE_GROUP]?.journal?.startsWith('file:') === true;
    const connected = withConnections(catalog.groups, own, (key) => hasFolder && key === 'journal');
    const application =
      unlessUserError(() => readApplication(connected)) ?? unlessUserError(() => readApplication(catalog.groups));
    return (
      application &&
      this.run(table, catalog, snapshot, application, reconcile(catalog, application, canFlush(application)))
    );
  }

  private run(
    table: Table,
    { revision }: Catalog,
    snapshot: Snapshot,
    asked: Application,
    wanted: Reconciled,
  ): Running {
    const { jobs, refusals } = wanted;
    const { definitions } = wanted.contents;
    const problems = [...refusals, ...(snapshot.asked?.ignored ?? [])].map(describeFault);
    if (snapshot.error) problems.push(`${messageOf(snapshot.error)}\nThe last good properties go on running.`);
    if (!hasEmitter() && jobs.some((job) => closesWindows(asked, job) || job.flushMs)) {
      problems.push(
        'Final output, metrics and flush need the emit function, which needs a deploy; add them to the properties file and run cdk deploy.',
      );
    }
    for (const problem of problems) this.telemetry.warn(`Properties refused: ${problem}`);
    if (revision !== this.state?.revision)
      for (const warning of asked.warnings) this.telemetry.warn(describeFault(warning));
    const running = { table, application: withStoppedJobs(asked, definitions), jobs, definitions, problems };
    this.state = { running, snapshot, revision };
    return running;
  }

  private giveUp({ error }: Snapshot): never {
    // With nothing to run, the next batch should not have to wait for the maximum age.
    this.source.expire();
    throw error;
  }

  private tableFor(snapshot: Snapshot): Table {
    if (this.opened && (!snapshot.application || snapshot === this.state?.snapshot)) return this.opened.table;
    const settings = tableNamedBy(snapshot.asked?.groups ?? {}) ?? snapshot.application?.table ?? this.giveUp(snapshot);
    refuseDeployedTableUnderSam(settings);
    if (!this.opened || !isDeepStrictEqual(settings, this.opened.settings)) {
      this.opened = { settings, table: this.open(settings) };
      this.state = undefined;
    }
    return this.opened.table;
  }
}

function holdsSame({ groups, definitions }: Catalog, { contents }: Reconciled): boolean {
  return isDeepStrictEqual([groups, definitions], [contents.groups, contents.definitions]);
}

function hasEmitter(): boolean {
  return process.env[ENVIRONMENT.emitter] !== 'false';
}

function canFlush({ table }: Application): boolean {
  return table.journal !== undefined && hasEmitter();
}
