import { jumpingScan } from '../../cloud/read/all-keys.js';
import { withoutStripe } from '../../cloud/store/address.js';
import { markedLanes } from '../../cloud/store/marks.js';
import { addressOf, type Item, openTable, type Table } from '../../cloud/store/table.js';
import { type Job, ROWS } from '../../core/jobs/job.js';
import type { Application } from '../../core/properties/application.js';
import {
  batchWindowAdvice,
  flushAdvice,
  MANY_KEYS,
  SUGGESTED_FLUSH_MS,
  WORTHWHILE_WRITES,
} from '../../core/properties/savings.js';
import { keyNames } from '../../core/sql/language.js';
import { collect, groupBy } from '../../core/support/iterate.js';
import { MINUTE_MS, SECOND_MS } from '../../core/time/duration.js';
import { paneLengthMs } from '../../core/windows/windowing.js';
import { chooseInput } from '../config/load.js';
import { counted } from '../process/terminal.js';
import { SampleBuilder } from './sample.js';

/** A sample says nothing of the rate, so it needs more keys than a table does before advice is given. */
const MANY_KEYS_IN_SAMPLE = 500;
const MANY_KEYS_NAME = /(^|[^a-z])(user|device|customer|session|visitor|sensor|account|ip|uu?id)(_?id)?($|[^a-z])/i;
const SCAN = { pages: 150, pageItems: 25 };
/** A total does not say how long its rows took to come, so it has to hold many. */
const BUSY_TOTAL_ROWS = 100;

/** For `init`, which has a sample and no rate. */
export function savingsOfSample({ jobs, inputs }: Application, records: readonly Buffer[]): string[] {
  const builder = new SampleBuilder(jobs.filter(isDirectByKey), chooseInput(inputs, undefined), {});
  for (const data of records) builder.add({ data, partitionKey: '' });
  const rows = builder.finish(false, false).records.flatMap((record) => record.rows);
  return [...groupBy(rows, ({ job }) => job)].flatMap(([job, own]) => {
    const keys = new Set(own.map(({ partition }) => partition)).size;
    return keys < MANY_KEYS_IN_SAMPLE ? [] : [flushAdvice(job, inputs, `The sample has ${counted(keys, 'key')}.`)];
  });
}

/** For `check`. It goes by the table where that has panes of a job, and otherwise by the name of the job's key. */
export async function savingsOf(application: Application, { hasTable }: { hasTable: boolean }): Promise<string[]> {
  const { inputs } = application;
  const jobs = application.jobs.filter(isDirectByKey);
  // Advice must not fail the check, as it would for a user who may not scan.
  const seen = hasTable && jobs.length > 0 ? await somePanes(openTable(application.table)).catch(() => []) : [];
  const panesByJob = groupBy(seen, (item) => addressOf(item).pk.split('#')[0]);
  const ofJobs = jobs.map((job) => {
    const panes = panesByJob.get(job.name);
    const finding = panes ? findingInTable(job, application, panes) : findingInKey(job);
    return finding && flushAdvice(job, inputs, finding);
  });
  const ofInputs = inputs.map((input) => batchWindowAdvice(application, input));
  return [...ofJobs, ...ofInputs].filter((advice) => advice !== undefined);
}

function isDirectByKey({ flushMs, key }: Job): boolean {
  return flushMs === undefined && key.length > 0;
}

function findingInKey(job: Job): string | undefined {
  const part = keyNames(job).find((name) => MANY_KEYS_NAME.test(name));
  return part && paneLengthMs(job.windowing) >= MINUTE_MS ? `A key such as ${part} often has many values.` : undefined;
}

function findingInTable(job: Job, { inputs }: Application, panes: readonly Item[]): string | undefined {
  const paneMs = paneLengthMs(job.windowing);
  const windows = inputs.filter(({ id }) => id in job.formats).map((input) => input.batchWindowSeconds || 1);
  const isBusy = (pane: Item): boolean => {
    const rows = Number(pane[ROWS.attribute]?.N ?? 0);
    if (paneMs === Infinity) return rows >= BUSY_TOTAL_ROWS;
    const batches = (markedLanes(pane).length * paneMs) / (Math.min(...windows) * SECOND_MS);
    return Math.min(rows, batches) * Math.min(1, SUGGESTED_FLUSH_MS / paneMs) >= WORTHWHILE_WRITES;
  };
  const keys = new Set(panes.filter(isBusy).map((pane) => withoutStripe(addressOf(pane).pk))).size;
  return keys < MANY_KEYS ? undefined : `The table has at least ${counted(keys, 'busy key')}.`;
}

async function somePanes(table: Table): Promise<Item[]> {
  return (await collect(jumpingScan(table, SCAN))).flatMap(({ items }) => items);
}
