import pMap from 'p-map';
import type { StoredJob } from '../../core/jobs/job.js';
import { groupBy, pagesOf, slices } from '../../core/support/iterate.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { paneStartAt, withoutStripe } from '../store/address.js';
import { partitionOfCursor } from '../store/cursor.js';
import { type DueEntry, dueEntries } from '../store/due-index.js';
import { READ_BATCH } from '../store/table.js';
import { emitAcrossKeys } from './across-keys.js';
import { cursorStep } from './cursor-step.js';
import { isItemAResult } from './key-results.js';
import { paneSteps } from './pane-steps.js';
import { type Pass, Sender } from './sender.js';
import { ENTRIES_PER_PAGE, STEP_WEIGHT, type Step, Turn, weightOfResults } from './step.js';

/** Keys are read side by side while their windows hold no more panes than this in all, which bounds memory. */
const PANES_AT_ONCE = 4000;

/** Reads from the table what some steps need. */
type Preparation = () => Promise<Step[]>;

/**
 * Emits a job's windows that are due, longest waiting first. The work grows with their number, not with the table.
 * Gives false if time ran short; the next pass then goes on from there.
 */
export async function emitDue(job: StoredJob, watermarkMs: number, pass: Pass): Promise<boolean> {
  const turn = new Turn(pass.table, job, watermarkMs, pass.budget);
  const sender = new Sender(job, pass);
  if (job.results.spansKeys) return emitAcrossKeys(turn, job.results, sender);
  const errors: unknown[] = [];
  let isShort = false;
  for await (const steps of batched(stepsOf(turn, errors))) {
    await sendAndCommit(steps, sender);
    isShort = pass.budget.isShort();
    if (isShort) break;
  }
  if (errors.length > 0) throw errors[0];
  return !isShort;
}

/** Gives undefined where the steps so far have to be committed before the next can be prepared. */
async function* stepsOf(turn: Turn, errors: unknown[]): AsyncGenerator<Step | undefined> {
  const { table, job, budget } = turn;
  const panesPerWindow = job.stripes * (job.windowing.type === 'grid' ? job.windowing.size : 1);
  const keysAtOnce = Math.min(CONCURRENCY, Math.ceil(PANES_AT_ONCE / panesPerWindow));

  async function* prepare(preparations: readonly Preparation[]): AsyncGenerator<Step | undefined> {
    for (const wave of slices(preparations, keysAtOnce)) {
      for (const outcome of await Promise.allSettled(wave.map((preparation) => withRetries(budget, preparation)))) {
        // One key's trouble must not hold back the others.
        if (outcome.status === 'rejected') errors.push(outcome.reason);
        else yield* outcome.value;
      }
      if (budget.isShort()) break;
    }
    yield undefined;
  }

  // A query may have left cursors while it had an exact distinct count.
  const mayHaveCursors = !isItemAResult(job) || job.language === 'sql';
  const entries = dueEntries(table, job, mayHaveCursors ? ['pane', 'cursor'] : ['pane'], turn.closedMs);
  for await (const page of pagesOf(entries, ENTRIES_PER_PAGE)) yield* prepare(preparationsOf(turn, page));
  while (turn.unfinished.size > 0) {
    const keys = [...turn.unfinished];
    turn.unfinished.clear();
    yield* prepare(
      keys.map(([partition, dueMs]) => async () => [await cursorStep(turn, partition, { dueMs, paneStartsMs: [] })]),
    );
  }
}

function preparationsOf(turn: Turn, page: readonly DueEntry[]): Preparation[] {
  const entries = turn.withoutRepeats(page);
  if (isItemAResult(turn.job) && entries.every(({ kind }) => kind === 'pane'))
    return slices(entries, READ_BATCH).map((some) => () => paneSteps(turn, some));
  const byKey = groupBy(entries, (entry) =>
    entry.kind === 'pane' ? withoutStripe(entry.pk) : partitionOfCursor(entry),
  );
  return [...byKey].map(([partition, ofKey]) => async () => {
    const paneStartsMs = ofKey.filter(({ kind }) => kind === 'pane').map(paneStartAt);
    return [await cursorStep(turn, partition, { dueMs: ofKey[0].dueMs, paneStartsMs })];
  });
}

/** Puts small steps together, so that their results share a request. */
async function* batched(steps: AsyncIterable<Step | undefined>): AsyncGenerator<Step[]> {
  let batch: Step[] = [];
  let weight = 0;
  for await (const step of steps) {
    if (step) {
      batch.push(step);
      weight += weightOfResults(step.results);
      if (weight < STEP_WEIGHT) continue;
    }
    yield batch;
    batch = [];
    weight = 0;
  }
}

/** If an output stops part of the way, what it took is still committed, so the next pass goes on from there. */
async function sendAndCommit(steps: readonly Step[], sender: Sender): Promise<void> {
  const { sent, error } = await sender.send(steps.flatMap(({ results }) => results));
  let left = sent;
  const commits = steps.map((step) => {
    const count = Math.min(left, step.results.length);
    left -= count;
    return { step, count };
  });
  await pMap(commits, ({ step, count }) => step.commit(count), { concurrency: CONCURRENCY });
  if (error) throw error;
}
