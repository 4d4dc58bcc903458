import { type Computation, cellsOf, type Job } from '../jobs/job.js';
import { sizeFault } from '../jobs/size.js';
import type { Format } from '../records/row.js';
import { SQL } from '../sql/language.js';
import { DAY_MS, SECOND_MS } from '../time/duration.js';
import { readDedupe, withAliasesInShape } from './dedupe.js';
import { type Fault, PropertiesError } from './faults.js';
import { GroupReader } from './group-reader.js';
import { JOB_PREFIX, type PropertyMap } from './groups.js';
import { readInputs } from './job-inputs.js';
import { readPropertyJob } from './property-job.js';
import { PROPERTIES } from './property-language.js';
import { type InputNames, readSqlJob, type Tables } from './sql-job.js';

const JOB_NAME = /^[A-Za-z\d][\w.-]{0,63}$/;
/** A metric shares its log line with its dimensions. */
const METRIC_NAME = /^(?!(service|Job|Key)$)[ -~]+$/;

const STORING_KEYS = ['dedupe', 'flush', 'stripes', 'index', 'metrics'];

/** `formats` has every input of the application, by group id. */
export function readJob(group: GroupReader, formats: Readonly<Record<string, Format>>, names: InputNames): Job {
  const name = group.id.slice(JOB_PREFIX.length);
  if (!JOB_NAME.test(name))
    group.fault(undefined, 'name a job with up to 64 letters, digits and _.-, starting with a letter or digit');

  const { computation: computed, tables, isSound } = readComputation(group, names);
  const dedupe = readDedupe(group, computed);
  const computation = withAliasesInShape(computed, dedupe);
  const cells = cellsOf(computation.windowing, computation.aggregates);
  const tooLarge = sizeFault(cells);
  if (tooLarge) group.fault(undefined, tooLarge);

  const stripes = group.integer('stripes', 1, 256) ?? 1;
  const isFlush = (ms: number): boolean => ms >= SECOND_MS && ms <= DAY_MS;
  const flushMs = group.durationMs('flush', isFlush, 'a duration from 1s to 24h, such as 15m');
  const codeVersion = group.text('code.version');

  const job: Job = {
    name,
    ...readInputs(group, tables, formats),
    ...computation,
    cells,
    ...readLimits(group, isSound ? computation : undefined),
    dedupe,
    flushMs,
    stripes,
    // A result that spans keys is worked out from the list of its window's keys.
    index: (group.boolean('index') ?? false) || computation.results.spansKeys,
    metrics: readMetrics(group, isSound ? computation : undefined),
    maxMetricKeys: group.integer('metrics.max.keys', 1, 500) ?? 20,
    codeVersion,
    shape: {
      ...computation.shape,
      'time.format': group.text('time.format') ?? '',
      'time.zone': group.text('time.zone') ?? 'UTC',
      dedupe: dedupe?.id.map(({ text }) => text).join(', ') ?? '',
      flush: String(flushMs !== undefined),
      stripes: String(stripes),
      'code.version': codeVersion ?? '',
      ...(computation.rowColumns && { grouping: 'each row by itself' }),
    },
  };
  warnOfShortRetention(group, job);
  if (job.rowColumns) refuseStoringKeys(group);
  group.refuseUnknownKeys();
  warnOfSplitAccents(group);
  return job;
}

function refuseStoringKeys(group: GroupReader): void {
  for (const key of STORING_KEYS.filter((each) => group.text(each)))
    group.fault(key, 'the query aggregates nothing, so the job stores nothing; remove this key');
}

function warnOfShortRetention(group: GroupReader, { flushMs, retentionMs }: Job): void {
  if (flushMs === undefined || retentionMs > flushMs) return;
  group.warn(
    'retention',
    'a window can expire before it is flushed, and queries then never show it; make it longer than flush',
  );
}

/** macOS can write ü as a u and two dots. That looks the same as the one letter that most records have, and differs. */
function warnOfSplitAccents(group: GroupReader): void {
  for (const [key, text] of Object.entries(group.pairs)) {
    if (text !== text.normalize())
      group.warn(key, 'an accent here is a character of its own, so it matches only records that are written likewise');
  }
}

/** Reads one job alone, such as a table has stored. */
export function compileJob(name: string, pairs: PropertyMap, formats: Readonly<Record<string, Format>>): Job {
  const faults: Fault[] = [];
  const names = Object.fromEntries(
    Object.keys(Object.keys(pairs).some((key) => SQL.isAddedKey(key) && pairs[key]) ? {} : formats).map((id) => [
      id,
      [id],
    ]),
  );
  const job = readJob(new GroupReader(JOB_PREFIX + name, pairs, { faults, warnings: [] }), formats, names);
  if (faults.length > 0) throw new PropertiesError(faults);
  return job;
}

/** `computation` is missing if the job's query has a mistake. */
function readLimits(
  group: GroupReader,
  computation: Computation | undefined,
): Pick<Job, 'graceMs' | 'latenessMs' | 'retentionMs'> {
  const limit = (key: string): number | undefined =>
    group.durationMs(key, (ms) => ms >= 0, 'a duration such as 10s, 1h or 30d');
  const retentionMs = limit('retention');
  if (retentionMs !== undefined && computation?.shape['window.type'] === 'total') {
    const advice = computation.language === SQL ? 'give the query a window' : 'set window.type';
    group.fault('retention', `it counts from the end of a window, and a total never ends; ${advice}, or remove it`);
  }
  return {
    graceMs: limit('grace') ?? 10 * SECOND_MS,
    latenessMs: limit('lateness') ?? Infinity,
    retentionMs: retentionMs ?? Infinity,
  };
}

/** If the query has a mistake, an empty job stands in for it. */
function readComputation(
  group: GroupReader,
  names: InputNames,
): { computation: Computation; tables?: Tables; isSound: boolean } {
  if (!group.text('sql')) return { computation: readPropertyJob(group), isSound: true };
  const read = readSqlJob(group, names);
  if (read) return { computation: read.computation, tables: read.tables, isSound: true };
  return { computation: readPropertyJob(new GroupReader(group.id, {}, { faults: [], warnings: [] })), isSound: false };
}

function readMetrics(group: GroupReader, computation: Computation | undefined): string[] {
  const columns = computation?.language === SQL ? computation.results.columns.map(({ name }) => name) : undefined;
  const names = group.list('metrics') ?? [];
  for (const name of names) {
    if (columns && !columns.includes(name))
      group.fault('metrics', `list names of the query's columns, which are ${columns.join(', ')}`);
    else if (computation?.language === PROPERTIES && !group.text(`aggregate.${name}`))
      group.fault('metrics', `list names of the job's aggregates; there is no aggregate.${name}`);
    else if (!METRIC_NAME.test(name))
      group.fault('metrics', `a metric's name must be ASCII, and not service, Job or Key; rename ${name}`);
  }
  return names;
}
