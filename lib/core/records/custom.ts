import { messageOf, UserError } from '../support/errors.js';
import { type Digits, isObject, type JsonObject } from '../values/json.js';
import { RejectReason } from './reject-reason.js';
import type { Origin, Rows } from './row.js';

/** One row, several, or none. */
export type CustomRows = object | readonly object[] | null | undefined;

export interface RecordInfo {
  /** The id of the input's property group, such as `InputStream0`. */
  readonly input: string;
  readonly partitionKey: string | null;
}

/**
 * Logic that properties cannot express. Both functions must be synchronous and deterministic: the same record must
 * give the same rows on every delivery. If either throws, the record is rejected.
 */
export interface CustomCode {
  /**
   * Must equal each job's `code.version`. When the code's output changes, raise both and rename the jobs.
   * @default - no version, and jobs declare none
   */
  readonly version?: string;
  /**
   * Turns a payload into rows, after KPL aggregates and gzip are unpacked. Other wrappers are left on.
   * @default - the input's `format`
   */
  readonly decode?: (payload: Buffer, info: RecordInfo) => CustomRows;
  /**
   * Changes, splits or drops a row before any job sees it.
   * @default - rows stay as they are
   */
  readonly transform?: (row: JsonObject, info: RecordInfo) => CustomRows;
}

export function hasCustomCode({ decode, transform }: CustomCode): boolean {
  return decode !== undefined || transform !== undefined;
}

/** Rows from other code than a job declares must not reach it. `advice` says what to do about it. */
export function refuseOtherVersion(
  job: { readonly name: string; readonly codeVersion?: string },
  version: string | undefined,
  advice: string,
): void {
  if (job.codeVersion === version) return;
  throw new UserError(
    `The job ${job.name} is for code.version ${job.codeVersion ?? '(none)'}, and the code's version is ${version ?? '(none)'}. ${advice}`,
  );
}

/** Adds the rows that `call` returns, converted to plain JSON: a Date becomes ISO text, and a bigint a string of digits. */
export function addCustomRows(call: () => CustomRows, digits: Digits | undefined, origin: Origin, rows: Rows): void {
  let values: unknown[];
  try {
    const result = call();
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new Error('it returned a promise, and must be synchronous');
    }
    values = JSON.parse(
      JSON.stringify([result ?? []].flat(), (_, item) => (typeof item === 'bigint' ? `${item}` : item)),
    );
  } catch (error) {
    throw new RejectReason('custom-code', `custom code failed: ${messageOf(error).slice(0, 500)}`);
  }
  for (const value of values) {
    if (!isObject(value)) throw new RejectReason('custom-code', 'custom code returned a row that is not an object');
    rows.add(value, digits, origin);
  }
}
