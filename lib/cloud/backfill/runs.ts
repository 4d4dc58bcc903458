import type { StoredJob } from '../../core/jobs/job.js';
import { Lookahead } from '../../core/support/iterate.js';
import { jobItemAddress } from '../store/address.js';
import { BACKFILL_LANE } from '../store/cuts.js';
import { deleteDocument, putDocument } from '../store/documents.js';
import { movedHeads } from '../store/heads.js';
import { GENERATION } from '../store/pane.js';
import type { Address, Table } from '../store/table.js';

/** Notes that a backfill has started and not ended. `status` and `verify` report it, and no count depends on it. */

const KINDS = ['stream', 'files', 'rejects'] as const;

export type RunKind = (typeof KINDS)[number];

export type UnfinishedBackfill = {
  readonly job: string;
  readonly unfinishedBackfill: RunKind | 'not flushed';
  readonly started: string | null;
};

function addressOf(job: StoredJob, kind: RunKind): Address {
  return jobItemAddress('_backfill', job, kind);
}

export async function noteStart(table: Table, job: StoredJob, kind: RunKind): Promise<void> {
  await putDocument(table, { ...addressOf(job, kind), [GENERATION]: job.generation, _started: new Date().toJSON() });
}

export async function noteEnd(table: Table, job: StoredJob, kind: RunKind): Promise<void> {
  await deleteDocument(table, addressOf(job, kind));
}

/** Those that are running, and those that were killed. */
export async function unfinishedBackfills(table: Table, jobs: readonly StoredJob[]): Promise<UnfinishedBackfill[]> {
  const ofJob = async (job: StoredJob): Promise<UnfinishedBackfill[]> => {
    const found: UnfinishedBackfill[] = [];
    for (const kind of KINDS) {
      const started = (await table.get(addressOf(job, kind)))?._started?.S;
      if (started) found.push({ job: job.name, unfinishedBackfill: kind, started });
    }
    // Of two runs at once, the one that ends takes the note away, and the other may then be killed.
    if (found.length > 0 || !(await new Lookahead(movedHeads({ table, job, lane: BACKFILL_LANE })).peek()))
      return found;
    return [{ job: job.name, unfinishedBackfill: 'not flushed', started: null }];
  };
  return (await Promise.all(jobs.map(ofJob))).flat();
}
