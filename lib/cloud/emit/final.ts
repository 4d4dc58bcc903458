import type { StoredJob } from '../../core/jobs/job.js';
import { groupOfPane } from '../../core/results/groups.js';
import { resultOf } from '../../core/results/result.js';
import { groupBy, pagesOf, slices } from '../../core/support/iterate.js';
import { CONCURRENCY } from '../aws/config.js';
import { withRetries } from '../aws/retry.js';
import { isIntact, isItemAResult } from '../output/key-results.js';
import type { Surroundings } from '../output/surroundings.js';
import { paneStartAt, withoutStripe } from '../store/address.js';
import { type DueEntry, dueEntries } from '../store/due-index.js';
import { type Address, inParallel, READ_BATCH } from '../store/table.js';
import { emitAcrossKeys } from './across-keys.js';
import { cursorEmission } from './cursor-emission.js';
import { EMISSION_WEIGHT, type Emission, ENTRIES_PER_PAGE, JobPass, weightOfResults } from './job-pass.js';
import { partitionOfCursor } from './key-cursor.js';
import { Sender } from './sender.js';

/** Keys are read side by side while their windows hold no more panes than this in all, which bounds memory. */
const PANES_AT_ONCE = 4000;

/** Reads from the table what some emissions need. */
type Preparation = () => Promise<Emission[]>;

/**
 * Emits a job's windows that are due, longest waiting first. The work grows with their number, not with the table.
 * Gives false if time ran short; the next pass then goes on from there.
 */
export async function emitDue(job: StoredJob, watermarkMs: number, pass: Surroundings): Promise<boolean> {
  const jobPass = new JobPass(pass.table, job, watermarkMs, pass.budget);
  const sender = new Sender(job, pass);
  if (job.results.spansKeys) return emitAcrossKeys(jobPass, job.results, sender);
  const errors: unknown[] = [];
  let isShort = false;
  for await (const emissions of batched(emissionsOf(jobPass, errors))) {
    await sendAndCommit(emissions, sender);
    isShort = pass.budget.isShort();
    if (isShort) break;
  }
  if (errors.length > 0) throw errors[0];
  return !isShort;
}

/** Gives undefined where the emissions so far have to be committed before the next can be prepared. */
async function* emissionsOf(jobPass: JobPass, errors: unknown[]): AsyncGenerator<Emission | undefined> {
  const { table, job, budget } = jobPass;
  const panesPerWindow = job.stripes * job.windowing.size;
  const keysAtOnce = Math.min(CONCURRENCY, Math.ceil(PANES_AT_ONCE / panesPerWindow));

  async function* prepare(preparations: readonly Preparation[]): AsyncGenerator<Emission | undefined> {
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
  const mayHaveCursors = !isItemAResult(job) || job.traits.mayChangeWhatIsKept;
  const entries = dueEntries(table, job, mayHaveCursors ? ['pane', 'cursor'] : ['pane'], jobPass.closedMs);
  for await (const page of pagesOf(entries, ENTRIES_PER_PAGE)) yield* prepare(preparationsOf(jobPass, page));
  while (jobPass.unfinished.size > 0) {
    const keys = [...jobPass.unfinished];
    jobPass.unfinished.clear();
    yield* prepare(
      keys.map(([partition, dueMs]) => async () => [
        await cursorEmission(jobPass, partition, { dueMs, paneStartsMs: [] }),
      ]),
    );
  }
}

function preparationsOf(jobPass: JobPass, page: readonly DueEntry[]): Preparation[] {
  const entries = jobPass.withoutRepeats(page);
  if (isItemAResult(jobPass.job) && entries.every(({ kind }) => kind === 'pane'))
    return slices(entries, READ_BATCH).map((some) => () => paneEmissions(jobPass, some));
  const byKey = groupBy(entries, (entry) =>
    entry.kind === 'pane' ? withoutStripe(entry.pk) : partitionOfCursor(entry),
  );
  return [...byKey].map(([partition, ofKey]) => async () => {
    const paneStartsMs = ofKey.filter(({ kind }) => kind === 'pane').map(paneStartAt);
    return [await cursorEmission(jobPass, partition, { dueMs: ofKey[0].dueMs, paneStartsMs })];
  });
}

/** Where an item is a whole result: read it, send it, and acknowledge it unless it has changed. */
async function paneEmissions(jobPass: JobPass, addresses: readonly Address[]): Promise<Emission[]> {
  const { job } = jobPass;
  return (await jobPass.duePanes(addresses)).map((pane) => {
    const group = groupOfPane(job, pane);
    const result = isIntact(job, group) ? resultOf(job, group) : undefined;
    return {
      results: result ? [result] : [],
      commit: async (sent) => (sent > 0 || !result ? jobPass.acknowledge(pane) : undefined),
    };
  });
}

/** Puts small emissions together, so that their results share a request. */
async function* batched(emissions: AsyncIterable<Emission | undefined>): AsyncGenerator<Emission[]> {
  let batch: Emission[] = [];
  let weight = 0;
  for await (const emission of emissions) {
    if (emission) {
      batch.push(emission);
      weight += weightOfResults(emission.results);
      if (weight < EMISSION_WEIGHT) continue;
    }
    yield batch;
    batch = [];
    weight = 0;
  }
}

/** If an output stops part of the way, what it took is still committed, so the next pass goes on from there. */
async function sendAndCommit(emissions: readonly Emission[], sender: Sender): Promise<void> {
  const { sent, error } = await sender.send(emissions.flatMap(({ results }) => results.map((result) => ({ result }))));
  let left = sent;
  const commits = emissions.map((emission) => {
    const count = Math.min(left, emission.results.length);
    left -= count;
    return { emission, count };
  });
  await inParallel(commits, ({ emission, count }) => emission.commit(count));
  if (error) throw error;
}
