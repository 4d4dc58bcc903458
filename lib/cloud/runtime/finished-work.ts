import type { Work } from '../../core/ingest/collector.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isCovered } from '../../core/records/shard.js';
import type { DecidedIds, ResumePoint } from '../store/progress.js';
import type { IdNotes } from '../write/dedupe.js';

const ALL = Number.MAX_SAFE_INTEGER;

/**
 * Keeps track of the work that is finished within one position. One record can be more work than an invocation has
 * time for, and Lambda can only deliver it again whole, so the retry needs to know where to go on.
 */
export class FinishedWork implements IdNotes {
  private position: string | undefined;
  private done: Record<number, number>;
  private ids: Record<number, DecidedIds>;

  constructor(resume: ResumePoint | undefined) {
    this.position = resume?.position;
    this.done = { ...resume?.done };
    this.ids = { ...resume?.ids };
  }

  has({ job, record, order }: Work<StoredJob>): boolean {
    return record.position === this.position && order < (this.done[job.generation] ?? 0);
  }

  hasJob({ generation }: StoredJob, position: string): boolean {
    return position === this.position && this.done[generation] === ALL;
  }

  /** Work has to be added in order, with none left out. */
  add({ job, record, order }: Work<StoredJob>): void {
    this.moveTo(record.position);
    this.done[job.generation] = order + 1;
  }

  addJobs(jobs: readonly StoredJob[], position: string): void {
    this.moveTo(position);
    for (const { generation } of jobs) {
      this.done[generation] = ALL;
      delete this.ids[generation];
    }
  }

  isResumed(position: string): boolean {
    return position === this.position;
  }

  idsOf({ generation }: StoredJob, position: string): DecidedIds | undefined {
    return position === this.position ? this.ids[generation] : undefined;
  }

  noteIds({ generation }: StoredJob, position: string, decided: DecidedIds): void {
    this.moveTo(position);
    this.ids[generation] = decided;
  }

  /** Undefined if nothing is finished at or after `next`. Ids are taken ahead of the writes, so it can be after. */
  from(next: string): ResumePoint | undefined {
    const { position, done, ids } = this;
    if (position === undefined || !isCovered(next, position)) return undefined;
    if (Object.keys(ids).length > 0) return { position, done, ids };
    return Object.keys(done).length > 0 ? { position, done } : undefined;
  }

  private moveTo(position: string): void {
    if (position !== this.position) [this.done, this.ids] = [{}, {}];
    this.position = position;
  }
}
