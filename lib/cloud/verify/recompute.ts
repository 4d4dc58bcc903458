import { definitionIdOf } from '../../core/catalog/definition.js';
import { deltasIn } from '../../core/ingest/collector.js';
import { type Owners, withoutDuplicates } from '../../core/ingest/dedupe.js';
import { Ingest } from '../../core/ingest/ingest.js';
import { PaneFold } from '../../core/ingest/pane-fold.js';
import type { PlacedRow } from '../../core/ingest/place.js';
import type { RowDelta } from '../../core/ingest/row-delta.js';
import { setCellsOf } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { CustomCode } from '../../core/records/custom.js';
import { isCovered, type StreamRecord } from '../../core/records/shard.js';
import { UNLIMITED } from '../aws/budget.js';
import { readShard } from '../aws/read-shard.js';
import { readOwners } from '../write/ids.js';
import { type CheckedPane, type CheckedPanes, isInScope, type VerifiedScope } from './checked-pane.js';
import type { CountedShard } from './shards.js';

const IDS_EXPIRED =
  'they may hold rows whose ids have passed dedupe.retention, so which duplicate counted is not known';
const ID_MISSING = 'no row has taken the id of one of its rows; if that id has expired, the row was a duplicate';

/** What reading a shard showed, apart from its rows. */
export interface ShardRead {
  readonly counted: CountedShard;
  /** The oldest record that the shard holds. */
  oldest?: StreamRecord;
  /** When the first record that was recomputed arrived. */
  firstArrivalMs?: number;
  /** How far event times ran ahead of arrival in the first records, and so probably in those before them. */
  leadMs: number;
  /** Whether the stream had the last record that the table may hold. */
  reachedEnd: boolean;
  /** Records that the job has never been given. */
  beforeJob: number;
  /** The latest arrival or event time of the records that the job may have met under another definition. */
  changedMs?: number;
}

/** Reads shards, and folds each row into its pane if the table's pane should hold it. */
export class Recomputer {
  /** Ids that the table has no owner for. The first row that has one counts. */
  private readonly unowned = new Set<string | undefined>();
  private readonly hasSets: boolean;

  constructor(
    private readonly scope: VerifiedScope,
    private readonly panes: CheckedPanes,
    private readonly code: CustomCode,
    private readonly onRecords: (count: number) => void,
  ) {
    this.hasSets = setCellsOf(scope.job).length > 0;
  }

  async read(counted: CountedShard): Promise<ShardRead> {
    const { shard, source, through } = counted;
    const read: ShardRead = { counted, leadMs: 0, reachedEnd: false, beforeJob: 0 };
    if (source.kind !== 'readable') return read;
    for await (const page of readShard(source.stream, shard)) {
      read.oldest ??= page[0];
      const reached = page.filter(({ position }) => isCovered(position, through));
      const given = reached.filter(({ position }) => wasGiven(counted, position));
      read.beforeJob += reached.length - given.length;
      await this.addRecords(given, source.input, read);
      this.onRecords(reached.length);
      read.reachedEnd = isCovered(through, page.at(-1)?.position);
      if (read.reachedEnd) break;
    }
    return read;
  }

  private async addRecords(records: readonly StreamRecord[], input: string, read: ShardRead): Promise<void> {
    const { scope, code } = this;
    const { job } = scope;
    const ingest = new Ingest({ input, code, assignments: [{ job, replayed: Infinity }], isDeleted: isPaneDeleted });
    for (const { work } of ingest.chunksOf(records)) {
      const deltas = deltasIn(work);
      const rows = deltas.flatMap(({ rows }) => rows);
      this.noteTimes(records, rows, read);
      const held = deltas
        .filter(({ paneStartMs }) => isInScope(scope, paneStartMs))
        .flatMap((delta) => this.withoutLaterRows(delta, read.counted));
      for (const delta of await withoutDuplicates(held, job, this.ownersOf.bind(this)))
        this.paneOf(delta).recomputed.addAll(delta.rows);
    }
    read.firstArrivalMs ??= records[0]?.arrivalMs;
  }

  private noteTimes(records: readonly StreamRecord[], rows: readonly PlacedRow[], read: ShardRead): void {
    if (read.firstArrivalMs === undefined)
      read.leadMs = rows.reduce((most, { timeMs, record }) => Math.max(most, timeMs - record.arrivalMs), read.leadMs);

    const { entry, liveFrom, backfill } = read.counted;
    const current = definitionIdOf(this.scope.job.pairs);
    const isCurrent = entry.definition === current;
    // A change that comes after a backfill, and before the shard's next batch, does not move `began`.
    const wasBackfilledOtherwise = backfill?.definitions?.some((id) => id !== current);
    if (isCurrent && entry.began === liveFrom && !wasBackfilledOtherwise) return;
    const isEarlier = ({ position }: StreamRecord): boolean => !isCurrent || !isCovered(entry.began, position);
    const arrivalMs = (records.findLast(isEarlier) ?? read.oldest)?.arrivalMs ?? -Infinity;
    read.changedMs = rows
      .filter(({ record }) => isEarlier(record))
      .reduce((most, { timeMs }) => Math.max(most, timeMs), Math.max(read.changedMs ?? -Infinity, arrivalMs));
  }

  private withoutLaterRows(delta: RowDelta, { shard, liveFrom }: CountedShard): RowDelta[] {
    const pane = this.paneOf(delta);
    // Records before `liveFrom` were added by a backfill, and that has been flushed.
    const isHeld = ({ record: { position } }: PlacedRow): boolean =>
      !isCovered(liveFrom, position) || pane.shouldHold(shard.id, position);
    for (const { rows } of this.hasSets ? delta.only((row) => !isHeld(row)) : []) {
      pane.later ??= new PaneFold(this.scope.job.cells);
      pane.later.addAll(rows);
    }
    return delta.only(isHeld);
  }

  /** Which of two duplicates counts is a race between shards, so the table is asked who won it. Nothing is taken. */
  private async ownersOf(firsts: readonly PlacedRow[], all: readonly PlacedRow[]): Promise<Owners> {
    const { table, job } = this.scope;
    const owners = await readOwners(table, job, firsts, UNLIMITED);
    const hasExpired = ({ record }: PlacedRow): boolean =>
      record.arrivalMs + (job.dedupe?.retentionMs ?? 0) <= Date.now();
    for (const row of all) if (hasExpired(row) && owners.get(row.id) !== row.owner) this.paneOf(row).gap = IDS_EXPIRED;
    for (const row of firsts) {
      if (owners.has(row.id) || this.unowned.has(row.id) || hasExpired(row)) continue;
      this.unowned.add(row.id);
      owners.set(row.id, row.owner);
      this.paneOf(row).hint = ID_MISSING;
    }
    return owners;
  }

  private paneOf({ key, paneStartMs }: Pick<PlacedRow, 'key' | 'paneStartMs'>): CheckedPane {
    return this.panes.at(key, paneStartMs);
  }
}

/** Whether the handler or a backfill has had the record, or will. */
function wasGiven({ from, liveFrom, backfill }: CountedShard, position: string): boolean {
  return isCovered(liveFrom, position) || (isCovered(from, position) && isCovered(position, backfill?.through));
}
