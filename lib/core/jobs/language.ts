import type { Cell } from '../aggregates/cell.js';
import type { Job } from './job.js';

/** Speaks of a job in the terms that its author wrote it in. Each front end has one, and nothing else asks which. */
export interface Language {
  readonly filterName: string;
  /** Follows the warning that no row passes the filter. */
  readonly filterAdvice: string;
  /** The keys that it may add to a job's properties before they are stored. */
  readonly addedKeys: readonly string[];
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
