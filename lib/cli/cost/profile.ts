import type { Cell } from '../../core/aggregates/cell.js';
import { operandsOf, PaneFold } from '../../core/ingest/pane-fold.js';
import type { Job } from '../../core/jobs/job.js';
import { encodeEntries, entriesOf, type SegmentDelta, segmentJobOf, weightsOf } from '../../core/segments/format.js';
import { groupBy, range } from '../../core/support/iterate.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { paneLengthMs } from '../../core/windows/windowing.js';
import type { Sample, SampleRow } from './sample.js';
import { Variety } from './variety.js';

const NUMBER_BYTES = 8;
/** The sort key, the generation, and the attributes of the indexes. */
const BOOKKEEPING_BYTES = 90;
const DELAYS = 100;

/** The rows that update one item. */
type ItemRows = readonly [SampleRow, ...SampleRow[]];

/** What the sample shows of one job at one rate, whatever its batching window and `flush`. */
export interface JobProfile {
  /** Records a second, and the rows a second that they give the job. */
  readonly rate: number;
  readonly rows: number;
  /** Infinity for a total. */
  readonly paneSeconds: number;
  readonly keys: Variety;
  /** Those of exact distinct counts, each with its key. */
  readonly members: Variety;
  /** How far rows are out of order, at evenly spaced ranks. */
  readonly delaysSeconds: readonly number[];
  /** The mean size of a pane's item, without its marks. */
  readonly itemBytes: number;
  /** The mean number of shards that feed a pane. */
  readonly feeders: number;
}

export function profileOf(job: Job, sample: Sample, { rate, shards }: { rate: number; shards: number }): JobProfile {
  const paneSeconds = paneLengthMs(job.windowing) / SECOND_MS;
  const held = Math.min(sample.records.length, Math.ceil(rate * paneSeconds));
  const items = itemsOf(job, sample, held);
  const mean = (measure: (rows: ItemRows) => number): number =>
    items.reduce((sum, rows) => sum + measure(rows), 0) / (items.length || 1);
  const delaysMs = rowsOf(job, sample, Infinity)
    .map(({ behindMs }) => behindMs)
    .sort((a, b) => a - b);
  const ofJob = (valuesOf: (row: SampleRow) => string[]): Variety =>
    new Variety(sample, (row) => (row.job === job ? valuesOf(row) : []));
  return {
    rate,
    rows: (rate * delaysMs.length) / sample.records.length,
    paneSeconds,
    keys: ofJob(({ partition }) => [partition]),
    members: ofJob(membersOf),
    delaysSeconds: range(DELAYS).map(
      (rank) => (delaysMs[Math.floor(((rank + 0.5) * delaysMs.length) / DELAYS)] ?? 0) / SECOND_MS,
    ),
    itemBytes: mean(stateBytes) + BOOKKEEPING_BYTES,
    feeders: sample.keyed ? 1 : mean((rows) => Math.min(shards, (rows.length * rate * paneSeconds) / held)),
  };
}

/** A segment's size and weights, for each pane in it. */
export interface SegmentProfile {
  readonly bytes: number;
  readonly paneWeight: number;
  readonly memberWeight: number;
}

/** Encodes the sample's first `records` as the handler would a batch. */
export function segmentProfileOf(job: Job, sample: Sample, records: number): SegmentProfile {
  const deltas = itemsOf(job, sample, Math.ceil(records)).map((rows): SegmentDelta => {
    const { key, paneStartMs, timeMs } = rows[0].row;
    return { key, paneStartMs, timeMs, arrivalMs: timeMs, rowCount: rows.length, states: statesOf(rows) };
  });
  const entries = entriesOf(job, deltas);
  const [bytes, { paneWeight, memberWeight }] = [
    encodeEntries('sample', segmentJobOf(job), entries),
    weightsOf(entries),
  ];
  const panes = deltas.length || 1;
  return { bytes: bytes.length / panes, paneWeight: paneWeight / panes, memberWeight: memberWeight / panes };
}

function rowsOf(job: Job, { records }: Sample, count: number): SampleRow[] {
  return records.slice(0, count).flatMap(({ rows }) => rows.filter((row) => row.job === job));
}

function itemsOf(job: Job, sample: Sample, records: number): ItemRows[] {
  return [...groupBy(rowsOf(job, sample, records), ({ partition }) => partition).values()];
}

function membersOf({ job, partition, row }: SampleRow): string[] {
  const { valueIndexes } = operandsOf(job.cells);
  return job.cells.flatMap(({ kind }, index) => {
    const value = kind === 'set' ? row.values[valueIndexes[index] ?? -1] : null;
    return value === null ? [] : [JSON.stringify([index, partition, value])];
  });
}

function statesOf(rows: ItemRows): SegmentDelta['states'] {
  return new PaneFold(rows[0].job.cells).addAll(rows.map(({ row }) => row)).finish();
}

function stateBytes(rows: ItemRows): number {
  const { job, partition } = rows[0];
  const states = statesOf(rows);
  const bytesOf = (cell: Cell): number => {
    const state = states.get(cell.attribute);
    return (
      cell.attribute.length +
      (cell.kind === 'blob' ? cell.encode(state).length : typeof state === 'string' ? state.length : NUMBER_BYTES)
    );
  };
  return job.cells.reduce((bytes, cell) => bytes + bytesOf(cell), Buffer.byteLength(partition));
}
