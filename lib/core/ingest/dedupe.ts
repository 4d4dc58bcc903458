import type { Job } from '../jobs/job.js';
import { groupBy } from '../support/iterate.js';
import type { PlacedRow } from './place.js';
import { RowDelta, rowsInOrder } from './row-delta.js';

export interface IdRow {
  readonly id: string | undefined;
  readonly owner: string;
}

/** By id. */
export type Owners = Map<string | undefined, string>;

/**
 * Where ids are kept. It lets each of `firsts`, the first row with each id, take that id if nobody has. It answers with
 * the owners, and may leave out one that is not among `all`.
 */
export type IdStore<R> = (firsts: readonly R[], all: readonly R[]) => Promise<Owners>;

/** The one rule for duplicates: a row counts if it owns its id. The rows must be in order. */
export async function ownersAmong<R extends IdRow>(rows: readonly R[], store: IdStore<R>): Promise<Set<R>> {
  const firsts = [...groupBy(rows, ({ id }) => id).values()].map(([first]) => first);
  const owners = await store(firsts, rows);
  return new Set(rows.filter(({ id, owner }) => owners.get(id) === owner));
}

/** Leaves in `work` only those rows of `job` that count. */
export async function withoutDuplicates<W>(
  work: readonly W[],
  job: Job,
  store: IdStore<PlacedRow>,
): Promise<readonly W[]> {
  if (!job.dedupe) return work;
  const isOwn = (task: W): task is W & RowDelta => task instanceof RowDelta && task.job === job;
  const owners = await ownersAmong(rowsInOrder(work.filter(isOwn)), store);
  return work.flatMap((task) => (isOwn(task) ? (task.only((row) => owners.has(row)) as W[]) : [task]));
}

export function idsInMemory<R extends IdRow>(): IdStore<R> {
  const taken = new Set<string | undefined>();
  return async (firsts) => {
    const fresh = firsts.filter(({ id }) => !taken.has(id));
    for (const { id } of fresh) taken.add(id);
    return new Map(fresh.map(({ id, owner }) => [id, owner]));
  };
}
