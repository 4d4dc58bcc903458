import { deflateSync } from 'node:zlib';
import { stateOf } from '../../core/aggregates/cell.js';
import { rowsIn } from '../../core/ingest/pane-delta.js';
import { setCellsOf } from '../../core/jobs/job.js';
import { closesWindows } from '../../core/properties/application.js';
import {
  CHARACTERS_PER_WEIGHT,
  encodeEntries,
  entriesOf,
  segmentJobOf,
  weightsOf,
} from '../../core/segments/format.js';
import { WRITE_UNIT_BYTES, writeUnitsOf } from '../aws/capacity-units.js';
import { segmentDeltasAfter } from '../journal/append.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { readHead } from '../journal/heads.js';
import type { Table } from '../store/table.js';
import type { Offer, Sink } from './sink.js';
import type { Target } from './target.js';
import { undecidedRowsOf } from './undecided-rows.js';

/** The head moves, and is marked as flushed. */
const HEAD_WRITES = 2;

/** About what a backfill will write. Rows that `dedupe` will keep out are included. */
export interface Forecast {
  rows: number;
  panes: number;
  rejectedRows: number;
  /** Rejected records of which some rows, or all, leave the list. */
  retriedRecords: number;
  writeUnits: number;
}

/** Estimates the cost of what it is given, and writes nothing. */
export class PlanSink implements Sink {
  /** The reason of one of the rows that would be rejected. */
  someReason: string | undefined;
  private readonly seen: Forecast = { rows: 0, panes: 0, rejectedRows: 0, retriedRecords: 0, writeUnits: 0 };
  private readonly panes = new Set<string>();

  constructor(
    private readonly table: Table,
    private readonly target: Target,
  ) {}

  async add(source: string, offer: Offer): Promise<void> {
    const { table, seen, panes } = this;
    const { job, application } = this.target;
    const contribution = offer(await readHead({ table, job, lane: BACKFILL_LANE }, source));
    if (!contribution) return;
    const { rejects, retried } = contribution;
    const deltas = segmentDeltasAfter(contribution.deltas);
    const entries = entriesOf(job, deltas);
    const { paneWeight } = weightsOf(entries);
    // With dedupe, each row is stored twice: as it waits for its id, and once that is decided.
    const bytes = job.dedupe
      ? 2 * deflateSync(JSON.stringify(undecidedRowsOf(job, contribution.deltas))).length
      : encodeEntries('', segmentJobOf(job), entries).length;
    // A pending pane enters the due index, and then is written again and leaves it.
    const indexUnits = (closesWindows(application, job) ? 3 : 0) + Number(job.index);
    const unitsPerPane = writeUnitsOf((paneWeight * CHARACTERS_PER_WEIGHT) / (deltas.length || 1)) + indexUnits;
    for (const { key, paneStartMs, states } of deltas) {
      panes.add(JSON.stringify([key, paneStartMs]));
      for (const cell of setCellsOf(job)) seen.writeUnits += stateOf(states, cell).size;
    }
    seen.writeUnits += (panes.size - seen.panes) * unitsPerPane + (job.dedupe ? rowsIn(deltas) : 0);
    // A segment is written and deleted, and so are the rejects that it carries, before they are stored for good.
    seen.writeUnits += HEAD_WRITES + 2 * writeUnitsOf(bytes) + Number(retried !== undefined);
    for (const { header, data } of rejects) {
      seen.writeUnits += writeUnitsOf(data.length) + (2 * data.length) / WRITE_UNIT_BYTES;
      if (retried) continue;
      seen.rejectedRows += header.faults.length;
      this.someReason ??= header.faults[0]?.reason;
    }
    seen.panes = panes.size;
    seen.rows += rowsIn(deltas);
    seen.retriedRecords += Number(retried !== undefined);
  }

  /** Scales up a sample that is `share` of the whole. Where the rest shares panes with it, this is too high. */
  forecast(share: number): Forecast {
    const forecast = { ...this.seen };
    for (const name of ['rows', 'panes', 'rejectedRows', 'writeUnits'] as const)
      forecast[name] = Math.round(forecast[name] / share);
    return forecast;
  }
}
