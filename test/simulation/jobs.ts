import { DateTime } from 'luxon';
import { EVERY_AGGREGATE, EVERY_WINDOW, naiveWindows } from '../support/naive.js';
import { compileJob } from './product.js';
import { digitOperands, havingsOf, QUERIES } from './queries.js';
import { DIGIT_FIELDS } from './rows.js';

export const DAY_MS = 86_400_000;
export const [FIRST_MS, LAST_MS] = ['0000-01-01T00:00:00Z', '9999-12-31T23:59:59.999Z'].map(Date.parse);

const sliding = (size, slide) => [
  { 'window.type': 'sliding', 'window.size': `${size}s`, 'window.slide': `${slide}s` },
  { sizeMs: size * 1000, slideMs: slide * 1000 },
];

/** Days from 11:00 in Berlin, so that one ends while a run is under way. */
function berlinDayOf(timeMs) {
  const time = DateTime.fromMillis(timeMs, { zone: 'Europe/Berlin' });
  const start = time
    .minus({ days: time.hour < 11 ? 1 : 0 })
    .set({ hour: 11 })
    .startOf('hour');
  return [start.toMillis(), start.plus({ days: 1 }).toMillis()];
}

/** Each as properties, and as the naive computation takes it. */
export const WINDOWS = {
  ...EVERY_WINDOW,
  finelySliding: sliding(18, 3),
  calendar: [
    { 'window.type': 'tumbling', 'window.size': '1d', 'window.zone': 'Europe/Berlin', 'window.offset': '11h' },
    { spanOf: berlinDayOf },
  ],
  longSliding: sliding(100, 1),
};

const USUAL_WINDOWS = Object.keys(WINDOWS).filter((name) => name !== 'longSliding');

/** Writes of only these are tried without reading the item, so nothing but the mark's condition guards them. */
const ADDITIVE = { 'aggregate.count': 'count', 'aggregate.sum': 'sum(v)' };

/** From ten seconds, a cut waits for `grace`. */
export const FLUSHES_MS = [1000, 4000, 10_000];

export function plainJob(name, window) {
  return { name, window, stripes: 1, graceMs: 1000, latenessMs: Infinity, retentionMs: Infinity };
}

/** `kinds` has the odds that a job has a query, `flush` or `dedupe`. */
export function randomJob(name, dice, { retentions, kinds, outputs }) {
  const window = dice.pick(USUAL_WINDOWS);
  const maySpanKeys = window !== 'session' && !outputs.includes('updates');
  return {
    ...plainJob(name, window),
    stripes: dice.pick([1, 2]),
    hasEveryAggregate: dice.chance(0.4),
    latenessMs: dice.pick([Infinity, Infinity, Infinity, 8000]),
    retentionMs: window === 'total' ? Infinity : dice.pick(retentions),
    ...(dice.chance(kinds.sql) && randomQuery(dice, maySpanKeys ? Object.keys(QUERIES) : ['groups'])),
    ...(dice.chance(kinds.flush) && { flushMs: dice.pick(FLUSHES_MS) }),
    ...(dice.chance(kinds.dedupe) && { dedupes: true }),
  };
}

export function randomQuery(dice, queries) {
  const query = dice.pick(queries);
  const hasDistinct = !['groups', 'topByAmount'].includes(query) || dice.chance(0.6);
  const having = dice.chance(query === 'groups' ? 0.7 : 0.3) ? dice.pick(havingsOf({ hasDistinct })) : undefined;
  return { query, hasDistinct, having, limit: dice.between(1, 2) };
}

const aggregatesOf = (job) => (job.hasEveryAggregate ? EVERY_AGGREGATE : ADDITIVE);
const retentionOf = (job) => job.typoMs ?? job.retentionMs;

/** The aggregates that the naive computation knows. */
export const valueNamesOf = (job) => Object.keys(aggregatesOf(job)).map((key) => key.replace('aggregate.', ''));

/** The sums that show which rows were counted, and those that show which met the definition with added aggregates. */
export const DIGIT_SUMS = DIGIT_FIELDS;
export const ADDED_SUMS = DIGIT_FIELDS.map((field) => `added_${field}`);

/** The attributes that hold those two lists of sums. A query's are named after a hash. */
export function digitAttributesOf(job) {
  if (!job.query) return [DIGIT_SUMS, ADDED_SUMS];
  const { aggregates } = compileJob(job.name, pairsOf({ ...job, hasAdded: true }), { InputStream0: { type: 'json' } });
  const attributeOf = (operand) =>
    aggregates.find(({ definition }) => definition === `sum(${operand})`).cells[0].attribute;
  return [false, true].map((hasAdded) => digitOperands(hasAdded).map(attributeOf));
}

export function pairsOf(job) {
  return {
    ...(job.query ? queryPairsOf(job) : aggregatePairsOf(job)),
    stripes: String(job.stripes),
    grace: `${job.graceMs}ms`,
    ...(job.latenessMs < Infinity && { lateness: `${job.latenessMs}ms` }),
    ...(retentionOf(job) < Infinity && { retention: `${retentionOf(job) / DAY_MS}d` }),
    ...(job.flushMs && { flush: `${job.flushMs}ms` }),
    ...(job.dedupes && { dedupe: 'event' }),
  };
}

function queryPairsOf(job) {
  const zone = WINDOWS[job.window][0]['window.zone'];
  return { sql: QUERIES[job.query].sql(job), ...(zone && { 'window.zone': zone }) };
}

function aggregatePairsOf(job) {
  const sums = (names) =>
    Object.fromEntries(names.map((name, at) => [`aggregate.${name}`, `sum(${DIGIT_FIELDS[at]})`]));
  return {
    key: 'key',
    time: 't',
    ...WINDOWS[job.window][0],
    ...aggregatesOf(job),
    ...sums(DIGIT_SUMS),
    ...(job.hasAdded && sums(ADDED_SUMS)),
    ...(job.dropsTag && { filter: `tag != '${job.dropsTag}'` }),
  };
}

/** Only the tumbling windows have an offset that can put a pane before its row's year. */
function paneStartOf({ window }, timeMs) {
  return window === 'tumbling' ? naiveWindows([{ timeMs }], WINDOWS.tumbling[1])[0].startMs : timeMs;
}

/** The state in which one definition of a job leaves a row. No row's age is near a retention, so the age decides. */
export function stateUnder(job, row, arrivalMs, isIdTaken) {
  if (!job) return 'not read';
  if (row.isBad) return 'rejected';
  if (row.tag === job.dropsTag) return 'filtered out';
  // A query with no window goes by arrival, which a Kafka producer's clock can put past the year 9999.
  const timeMs = job.query && job.window === 'total' ? arrivalMs : row.timeMs;
  if (timeMs > LAST_MS) return 'rejected';
  if (paneStartOf(job, timeMs) < FIRST_MS) return 'rejected';
  if (arrivalMs - timeMs > Math.min(job.latenessMs, retentionOf(job))) return 'rejected';
  if (job.dedupes && row.eventId === null) return 'rejected';
  if (job.dedupes && isIdTaken) return 'duplicate';
  return job.hasAdded ? 'counted with the added aggregates' : 'counted';
}
