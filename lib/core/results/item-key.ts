import { isDeepStrictEqual } from 'node:util';
import { type Job, shownText } from '../jobs/job.js';
import type { Key } from '../jobs/key.js';
import type { Label, Ranking } from '../jobs/results.js';
import { range } from '../support/iterate.js';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../time/duration.js';
import { paneStartOf, type Span } from '../windows/windowing.js';
import { flatColumnsOf, labelRowOf } from './flat-row.js';

/** How some columns, as the key of a DynamoDB table, tell a job's results apart. */
export interface ItemKey {
  /** The parts of a result's key that, with its window, say whose an item is. Keys take turns in the item of a rank. */
  readonly keyParts: readonly number[];
  /** The columns' values for some made-up results, as JSON text. */
  readonly samples: readonly (readonly string[])[];
}

/** Something that is different for any two results of a window: the whole key, or a row number and its partition. */
type Identity = Pick<Ranking, 'keyParts'> & { readonly ranking?: Ranking };

interface Sample {
  readonly key: Key;
  readonly span: Span;
  readonly rank: number;
}

const LONG = 'a'.repeat(100);
/** Made-up parts of a key: text, days and numbers. The first kind that the columns can be worked out from is used. */
const SAMPLE_PARTS = [
  ['a', 'A', 'aa', 'ab', 'ba', 'z', `${LONG}b`, `${LONG}c`],
  ['2026-01-05', '2026-01-06', '2026-02-05', '2027-01-05'],
  ['1', '2', '11', '101', '1000001'],
];
const SAMPLE_START_MS = Date.UTC(2026, 0, 5, 1);
/** A format that leaves out a unit of time gives two of these the same text. Weekdays repeat after 28 years. */
const SAMPLE_STEPS_MS = [
  SECOND_MS,
  MINUTE_MS,
  HOUR_MS,
  12 * HOUR_MS,
  ...[1, 7, 31, 365, 10_227].map((days) => days * DAY_MS),
];

/**
 * Gives the reason instead, if two results could share an item. The columns must read all that tells results apart, and
 * are then tried on made-up results, which finds a `LOWER` or a date format that is too coarse. What that misses, the
 * condition on each write finds.
 */
export function itemKeyOf(job: Job, columns: readonly string[]): ItemKey | string {
  const labels: Label[] = [];
  for (const name of columns) {
    const column = flatColumnsOf(job).find((each) => each.name === name);
    if (!column) return `${job.name} has no column ${name}`;
    // Any columns of a row can be its key, and a later row then takes the item.
    if (job.rowColumns) continue;
    if (!column.label)
      return `${name} can change as rows come, or be shared by ties; use the columns that ${job.name} groups by, its window, or a ROW_NUMBER`;
    labels.push(column.label);
  }
  if (job.rowColumns) return { keyParts: [], samples: [] };
  const identities: Identity[] = [
    { keyParts: range(job.results.key.length) },
    ...job.results.rankings.map((ranking) => ({ keyParts: ranking.keyParts, ranking })),
  ];
  const outcomes = identities.map((identity) => leftOut(job, labels, identity) ?? tryOnSamples(job, columns, identity));
  const meant = identities.findIndex(({ ranking }) => ranking && isRead(labels, ranking));
  return outcomes.find((outcome) => typeof outcome !== 'string') ?? outcomes[Math.max(meant, 0)] ?? '';
}

function isRead(labels: readonly Label[], ranking: Ranking): boolean {
  return labels.some(({ rankings }) => rankings.includes(ranking));
}

function leftOut(job: Job, labels: readonly Label[], { keyParts, ranking }: Identity): string | undefined {
  const missing = [
    ...keyParts
      .filter((part) => !labels.some((label) => label.keyParts.includes(part)))
      .map((part) => shownText(job, job.results.key[part] ?? '')),
    ...(job.windowing.hasTime && !labels.some(({ readsWindow }) => readsWindow) ? ['their window'] : []),
    ...(ranking && ranking.limit > 1 && !isRead(labels, ranking) ? ['their rank'] : []),
  ];
  if (missing.length === 0) return undefined;
  return `results of ${job.name} that differ only in ${missing.join(' or ')} would share an item; add a column for that, and where two are too few, join them in the query, as in CONCAT_WS('#', a, b) AS id`;
}

function tryOnSamples(job: Job, columns: readonly string[], identity: Identity): ItemKey | string {
  const valuesOf = ({ key, span, rank }: Sample): string[] => {
    const row = labelRowOf(job, key, span, rank);
    return columns.map((name) => row.get(name) ?? 'null');
  };
  const hasItem = (sample: Sample): boolean => !valuesOf(sample).includes('null');
  const samples = SAMPLE_PARTS.map((parts) => samplesOf(job, identity, parts).filter(hasItem)).find(([first]) => first);
  const seen = new Map<string, Sample>();
  for (const sample of samples ?? []) {
    const values = valuesOf(sample).join(', ');
    const fault = job.windowing.gapMs === undefined ? undefined : sessionFault(job, sample, valuesOf);
    if (fault) return fault;
    const other = seen.get(values);
    if (other) return `results of ${job.name} for ${differenceOf(other, sample)} would share the item ${values}`;
    seen.set(values, sample);
  }
  return { keyParts: identity.keyParts, samples: (samples ?? []).map(valuesOf) };
}

/** An item must not hold the starts of two panes, as those can be two sessions. */
function sessionFault({ name }: Job, sample: Sample, valuesOf: (sample: Sample) => string[]): string | undefined {
  const { startMs, endMs } = sample.span;
  const isSameWith = (span: Span): boolean => isDeepStrictEqual(valuesOf({ ...sample, span }), valuesOf(sample));
  if (!isSameWith({ startMs, endMs: endMs + 400 * DAY_MS + 1001 }))
    return `the end of a session of ${name} moves with each row, so its item would too; use its start`;
  if (isSameWith({ startMs: startMs - 1, endMs }))
    return `two sessions of ${name} could share an item; show their start in a unit that divides the gap`;
  return undefined;
}

/** One made-up result, and others that differ from it in one thing each. */
function samplesOf({ results, windowing }: Job, { keyParts, ranking }: Identity, parts: readonly string[]): Sample[] {
  const numberAt = (stepMs: number): number =>
    windowing.numbersOfPane(paneStartOf(windowing, SAMPLE_START_MS + stepMs))[0];
  const numbers = new Set([
    ...range(windowing.hasTime ? 5 : 1).map((next) => numberAt(0) + next),
    ...SAMPLE_STEPS_MS.map(numberAt),
  ]);
  const first = { key: results.key.map(() => parts[0] ?? ''), span: windowing.spanOf(numberAt(0)), rank: 1 };
  const ranks = [2, 11, 101].filter((rank) => rank <= (ranking?.limit ?? 0));
  return [
    ...[...numbers].map((number) => ({ ...first, span: windowing.spanOf(number) })),
    ...keyParts.flatMap((part) => parts.slice(1).map((text) => ({ ...first, key: first.key.with(part, text) }))),
    ...ranks.map((rank) => ({ ...first, rank })),
  ];
}

function differenceOf(a: Sample, b: Sample): string {
  if (a.rank !== b.rank) return `the ranks ${a.rank} and ${b.rank}`;
  if (a.span.startMs === b.span.startMs) return `the keys ${JSON.stringify(a.key)} and ${JSON.stringify(b.key)}`;
  return `the windows from ${new Date(a.span.startMs).toJSON()} and ${new Date(b.span.startMs).toJSON()}`;
}
