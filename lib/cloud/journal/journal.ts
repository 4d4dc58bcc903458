import { LRUCache } from 'lru-cache';
import type { Lane } from '../../core/ingest/pane-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { JournalLocation, TableSettings } from '../../core/properties/resources.js';
import { UserError } from '../../core/support/errors.js';
import { s3Config } from '../aws/config.js';
import type { Table } from '../store/table.js';
import { JOURNAL_LANE } from './cuts.js';
import { FolderSegments } from './folder-segments.js';
import type { SegmentStore } from './segment-store.js';

/**
 * A job's pane deltas on their way to the table. Any number of sources append segments to it, and a flush writes each
 * pane once for all of them. To the table it is one lane, whose positions are the numbers of its cuts.
 */
export interface Journal {
  readonly table: Table;
  readonly job: StoredJob;
  readonly lane: Lane;
  readonly segments: SegmentStore;
}

const stores = new LRUCache<string, Promise<SegmentStore>>({ max: 8 });

/** The journal that the shards of a job with `flush` append to. */
export async function liveJournal(table: Table, settings: TableSettings, job: StoredJob): Promise<Journal> {
  const { journal, connection } = settings;
  if (!journal) return { table, job, lane: JOURNAL_LANE, segments: absentStore(settings, job) };
  const id = JSON.stringify([journal, connection.region]);
  const store = stores.get(id) ?? openStore(journal, connection.region);
  stores.set(id, store);
  return { table, job, lane: JOURNAL_LANE, segments: await store };
}

async function openStore(journal: JournalLocation, tableRegion: string | undefined): Promise<SegmentStore> {
  if (journal.type === 'folder') return new FolderSegments(journal.path);
  const { S3Segments } = await import('./s3-segments.js');
  // The stack's bucket is in the function's Region, wherever the table is.
  return new S3Segments(journal.bucket, journal.prefix, s3Config(process.env.AWS_REGION || tableRegion));
}

/** It fails only when it is used, because a stopped job with nothing left to flush needs no journal. */
function absentStore({ id }: TableSettings, job: StoredJob): SegmentStore {
  const refuse = (): never => {
    throw new UserError(
      `The job ${job.name} has flush, and ${id} has no journal. Set ${id}/journal to the bucket that the job used and deploy, or drop the job.`,
    );
  };
  return { location: '', put: refuse, get: refuse, list: refuse };
}
