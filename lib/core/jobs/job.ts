import type { Aggregate } from '../aggregates/aggregate.js';
import { type Cell, type CountCell, countCell, type ExtremeCell, type SetCell } from '../aggregates/cell.js';
import { eventTimeCell } from '../aggregates/extremes.js';
import type { Expression, RowReader, TimeFormat } from '../expressions/expression.js';
import type { RecordReader } from '../records/record-reader.js';
import type { Format } from '../records/row.js';
import { UserError } from '../support/errors.js';
import type { Decimal } from '../values/decimal.js';
import type { Windowing } from '../windows/windowing.js';
import type { ResultsStage } from './results.js';
import type { Retention } from './retention.js';
import { type ElementName, expressionsOfStep, type RowStep } from './row-steps.js';

export interface EpochRead {
  /** A count since 1970, of units that are `places` decimal places below a second. */
  readonly count: Expression;
  readonly places: number;
  /** The count, as a message should have it. */
  readonly shown: string;
}

interface Dedupe {
  /** What identifies a row. */
  readonly id: readonly Expression[];
  /** The parts of the id that go by one of the query's names for an unnested element. */
  readonly aliases: readonly ElementName[];
  /** How long an id is remembered at least. */
  readonly retentionMs: number;
}

/** What a job computes: rows are put through its steps and stored by key and pane, and results are made of what is stored. */
export interface Computation {
  readonly rowSteps: readonly RowStep[];
  readonly time: { readonly value: Expression; readonly format: TimeFormat } | undefined;
  readonly windowing: Windowing;
  readonly key: readonly Expression[];
  /** Those that are stored. What a result shows is in `results`. */
  readonly aggregates: readonly Aggregate[];
  readonly results: ResultsStage;
  /** Set if it aggregates nothing. Each row then goes to the outputs as these columns, which are read as JSON text. */
  readonly rowColumns?: readonly {
    readonly name: string;
    readonly expression: Expression;
    readonly read: RowReader<string>;
  }[];
  readonly traits: Traits;
  readonly language: Language;
  /** What decides where a row lands, by property key. It can never change under one name. */
  readonly shape: Readonly<Record<string, string>>;
  /** Where the query turns a count into a time, by a unit of its own choosing. */
  readonly epochReads: readonly EpochRead[];
  /** For `shownText`. */
  readonly shownTexts: ReadonlyMap<string, string>;
  /** Mistakes that an earlier release let through, by property key. They are refused unless the table already runs them. */
  readonly toleratedFaults: readonly { readonly key: string; readonly advice: string }[];
}

/** What other modules need to know of a job, besides what its windowing and its results stage say. */
interface Traits {
  /** Whether its columns are all that it shows. If not, the key and the window go before them. */
  readonly selectsColumns: boolean;
  /** Whether an edit can change which cursors and sent notes it needs, as HAVING or an exact distinct count does. */
  readonly mayChangeWhatIsKept: boolean;
}

/** A computation, with the settings that say how it runs. */
export interface Job extends Computation {
  readonly name: string;
  /** The property group that it was read from. If a query's FROM names an input, that is added as `input`. */
  readonly pairs: Readonly<Record<string, string>>;
  /** The inputs that it reads, by group id. */
  readonly formats: Readonly<Record<string, Format>>;
  /** By a table's name in its query, the input that it is. A table that is not here is all of them. */
  readonly tableInputs: Readonly<Record<string, string>>;
  /** All the state that a pane holds, each attribute once. */
  readonly cells: readonly Cell[];
  readonly graceMs: number;
  /** Infinity when there is no limit, and likewise `retentionMs`. */
  readonly latenessMs: number;
  readonly retentionMs: number;
  readonly dedupe: Dedupe | undefined;
  /** How far the table may trail the stream. Undefined if every batch is written at once, with no journal. */
  readonly flushMs: number | undefined;
  readonly stripes: number;
  readonly index: boolean;
  /** The columns to publish to CloudWatch. */
  readonly metrics: readonly string[];
  readonly maxMetricKeys: number;
  readonly codeVersion: string | undefined;
  /** Set only while a shard finishes a batch that an earlier release began. */
  readonly reader?: RecordReader;
}

/** Speaks of a job in the terms that its author wrote it in. Each front end has one, and nothing else asks which. */
export interface Language {
  readonly filterName: string;
  /** Follows the warning that no row passes the filter. */
  readonly filterAdvice: string;
  /** Whether it may add the key to a job's properties before they are stored. */
  isAddedKey(key: string): boolean;
  /** The text in which a name in double quotes may have been meant as a value. */
  conditionsOf(job: Job): string | undefined;
  /** The job in a line, for `status`. */
  summaryOf(job: Job): { key: string | null; window: string; aggregates: string };
  /** How the job was understood, as a label and a text for each line. None where it says that plainly itself. */
  explain(job: Job): [label: string, text: string][];
  /** The cells of an aggregate that the table has stored for the job. */
  cellsOfStored(name: string, definition: string): readonly Cell[];
  /** For a key of the shape whose value differs. Undefined if that is a property of its own, such as `stripes`. */
  describeShapeChange(key: string, edit: Edit): Refusal | undefined;
  /** Names that the edit would keep, and give another meaning. */
  redefinitions(edit: Edit): Refusal[];
  /** What the author has to know about an edit that is let through. */
  noticesOf(edit: Edit): string[];
}

/** A change to a job that a table runs. */
export interface Edit {
  readonly stored: Job;
  readonly job: Job;
  /** By name, the definition of every aggregate that it has ever had, and all their cells. */
  readonly aggregates: Readonly<Record<string, string>>;
  readonly cells: readonly Cell[];
}

/** Why an edit is refused: a `change` in words, or a `key` that `was` something else. */
export type Refusal = { readonly otherRemedy?: string } & (
  | { readonly change: string }
  | { readonly key: string; readonly value: string | undefined; readonly was: string | undefined }
);

/** A job that a table knows. A name gets a higher generation each time it is dropped and taken again. */
export interface StoredJob extends Job {
  readonly generation: number;
  /** Tells it from a job of the same name and generation in another table. */
  readonly createdMs: number;
  /** How often its properties have changed. */
  readonly edits: number;
  /** Always the latest, even while a shard finishes a batch under an earlier definition. */
  readonly retention: Retention;
  /** When its properties, or the outputs that take its results, last changed. */
  readonly changedMs: number;
  /** Whether windows get sent notes. That goes on after a `HAVING` is removed, as a retry may still run it. */
  readonly keepsSentNotes: boolean;
  /** Windows that start before this may have been sent before the job had results that can be retracted. */
  readonly unrecordedUntilMs: number;
  /** How many neighbouring panes the `window` index lists together. */
  readonly indexBlock: number;
}

export const ROWS: CountCell = countCell('_rows');
export const FIRST_EVENT: ExtremeCell<Decimal> = eventTimeCell('least', '_first');
export const LAST_EVENT: ExtremeCell<Decimal> = eventTimeCell('greatest', '_last');

export function cellsOf(windowing: Windowing, aggregates: readonly Aggregate[]): Cell[] {
  const own = windowing.gapMs !== undefined ? [ROWS, FIRST_EVENT, LAST_EVENT] : [ROWS];
  const all: Cell[] = [...own, ...aggregates.flatMap(({ cells }) => cells)];
  return [...new Map(all.map((cell) => [cell.attribute, cell])).values()];
}

/**
 * The canonical text of one of the job's expressions, aggregates or columns, or of a part of its shape, as a message
 * should have it: with the query's own names for unnested elements.
 */
export function shownText({ shownTexts }: Computation, text: string): string {
  return shownTexts.get(text) ?? text;
}

/** Throws unless the key of the job's results has this many parts. */
export function checkKeyParts(job: Job, given: number): void {
  const key = job.results.key.map((text) => shownText(job, text));
  if (given === key.length) return;
  throw new UserError(
    `The key of the job ${job.name} has ${key.length} part(s) (${key.join(', ')}), and ${given} were given.`,
  );
}

/** Throws for a job that aggregates nothing. `what` is what was asked, such as "query". */
export function requireStoredResults({ name, rowColumns }: Job, what: string): void {
  if (rowColumns)
    throw new UserError(
      `The job ${name} aggregates nothing, so the table holds no results to ${what}. Its rows go only to its outputs.`,
    );
}

/** The cells of its exact distinct counts. */
export function setCellsOf({ cells }: Job): SetCell[] {
  return cells.filter((cell) => cell.kind === 'set');
}

/** When the last window that needs a pane passes `retention`. */
export function expiryOf(job: Job, paneStartMs: number): number {
  return job.retentionMs === Infinity ? Infinity : job.windowing.endsOfPane(paneStartMs).lastMs + job.retentionMs;
}

/** Every expression in the job, each text once. */
export function expressionsOf(job: Job): Expression[] {
  const all = [
    ...job.rowSteps.flatMap(expressionsOfStep),
    ...(job.rowColumns ?? []).map(({ expression }) => expression),
    ...job.key,
    job.time?.value,
    ...(job.dedupe?.id ?? []),
    ...job.cells.map(({ operand }) => operand?.expression),
  ].filter((expression) => expression !== undefined);
  return [...new Map(all.map((expression) => [expression.text, expression])).values()];
}

/** Whether any of the job's expressions calls one of these functions, such as those that read the record itself. */
export function callsFunction(job: Job, ...names: string[]): boolean {
  return expressionsOf(job).some(({ functions }) => functions.some((name) => names.includes(name)));
}

/** Whether its query declares its tables. */
export function hasTypes({ results }: Computation): boolean {
  return results.columns.some(({ type }) => type);
}

export function formatOf({ formats }: Job, input: string): Format {
  return formats[input] ?? { type: 'json' };
}
