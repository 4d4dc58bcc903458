import { jobsOf } from '../../cloud/runtime/claim.js';
import { reconcile } from '../../cloud/store/reconcile.js';
import type { Reject } from '../../cloud/store/rejects.js';
import { INTERNAL_ERROR_LOG_MESSAGE } from '../../cloud/telemetry/names.js';
import { chunksOf } from '../../core/ingest/chunk.js';
import { RowDelta } from '../../core/ingest/row-delta.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { Application } from '../../core/properties/application.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { StreamRecord } from '../../core/records/shard.js';
import type { ResultFormat } from '../format/results.js';
import type { FileRecord } from '../input-file.js';
import { chooseInput } from '../load.js';
import { printJobs } from '../report.js';
import { warn } from '../terminal.js';
import type { Engine, RunOutcome } from './engine.js';
import { MemoryJob } from './memory-job.js';
import { MemoryStream } from './memory-stream.js';
import { type JobRejects, RejectSpool } from './reject-spool.js';

/** Makes the pane deltas that the handler would, and merges them in memory. */
export class MemoryRun implements Engine {
  private readonly input: Input;
  private readonly stream: MemoryStream;
  private readonly jobs: readonly StoredJob[];
  private readonly held: readonly MemoryJob[];
  private readonly spool = new RejectSpool();
  private rejectedRecords = 0;
  private hasRecords = false;
  private hasMetBug = false;

  constructor(
    private readonly application: Application,
    inputId: string,
    shardCount: number,
    private readonly code: CustomCode,
  ) {
    const input = chooseInput(application.inputs, inputId);
    this.input = input;
    this.stream = new MemoryStream((input.kind === 'kafka' ? input.topic : input.name) ?? input.id, shardCount);
    this.jobs = reconcile(undefined, application).jobs;
    this.held = this.jobs.map((job) => new MemoryJob(job, shardCount));
  }

  async add(records: readonly FileRecord[]): Promise<void> {
    for (const batch of this.stream.batchesOf(records)) await this.addBatch(batch);
  }

  async finish(format: ResultFormat): Promise<RunOutcome> {
    const { held, rejectedRecords } = this;
    // A table learns of its jobs from the first batch, so an empty file prints nothing.
    const jobs = this.hasRecords ? held.map((each) => ({ job: each.job, results: each.results() })) : [];
    const rowsCounted = held.reduce((total, each) => total + each.rowsCounted, 0);
    return { windows: await printJobs(jobs, format), rowsCounted, hasRejects: rejectedRecords > 0, rejectedRecords };
  }

  rejects(): AsyncIterable<Reject> {
    return this.spool.read();
  }

  stop(): Promise<void> {
    return this.spool.close();
  }

  private async addBatch(batch: readonly StreamRecord[]): Promise<void> {
    const { input, jobs, application, code } = this;
    this.hasRecords = true;
    const assignments = jobsOf(input, { jobs, application }, code).map((job) => ({ job, skip: 0, replayed: 0 }));
    const rejected = new Set<StreamRecord>();
    for (const { work } of chunksOf(batch, { input: input.id, code, assignments, isDeleted: isPaneDeleted })) {
      const deltas = work.filter((task) => task instanceof RowDelta);
      for (const each of this.held) each.add(jobs.length > 1 ? deltas.filter(({ job }) => job === each.job) : deltas);
      const rejects = deltas.length < work.length ? work.filter((task) => 'rejected' in task) : [];
      for (const { record } of rejects) rejected.add(record);
      this.warnOfBug(rejects);
      await this.spool.add(rejects);
    }
    this.rejectedRecords += rejected.size;
  }

  private warnOfBug(rejects: readonly JobRejects[]): void {
    if (this.hasMetBug) return;
    this.hasMetBug = rejects.some(({ rejected }) => rejected.some(({ kind }) => kind === 'internal-error'));
    if (this.hasMetBug) warn(INTERNAL_ERROR_LOG_MESSAGE);
  }
}
