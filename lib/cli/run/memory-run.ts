import { jobsOf } from '../../cloud/runtime/claim.js';
import type { Reject } from '../../cloud/store/rejects.js';
import { INTERNAL_ERROR_LOG_MESSAGE } from '../../cloud/telemetry/names.js';
import { reconcile } from '../../core/catalog/reconcile.js';
import { deltasIn, rejectsIn } from '../../core/ingest/collector.js';
import { Ingest } from '../../core/ingest/ingest.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { Application } from '../../core/properties/application.js';
import type { Input } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { RejectedRecord } from '../../core/records/reject-reason.js';
import type { StreamRecord } from '../../core/records/shard.js';
import { chooseInput } from '../config/load.js';
import { printJobs } from '../format/report.js';
import type { ResultFormat } from '../format/results.js';
import type { FileRecord } from '../input/input-file.js';
import { warn } from '../process/terminal.js';
import type { Engine, RunOutcome } from './engine.js';
import { MemoryJob } from './memory-job.js';
import { MemoryStream } from './memory-stream.js';
import { RejectSpool } from './reject-spool.js';

/** Makes the pane deltas that the handler would, and merges them in memory. */
export class MemoryRun implements Engine {
  private readonly input: Input;
  private readonly stream: MemoryStream;
  private readonly jobs: readonly StoredJob[];
  private readonly held: readonly MemoryJob[];
  private ingest: Ingest<StoredJob> | undefined;
  private readonly spool = new RejectSpool();
  private rejectedRecords = 0;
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
    const jobs = this.ingest ? held.map((each) => ({ job: each.job, results: each.results() })) : [];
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
    const assignments = jobsOf(input, { jobs, application }, code).map((job) => ({ job }));
    this.ingest ??= new Ingest({ input: input.id, code, assignments, isDeleted: isPaneDeleted });
    const rejected = new Set<StreamRecord>();
    for (const { work } of this.ingest.chunksOf(batch)) {
      const [deltas, rejects] = [deltasIn(work), rejectsIn(work)];
      for (const each of this.held) await each.add(deltas.filter(({ job }) => job === each.job));
      for (const { record } of rejects) rejected.add(record);
      this.warnOfBug(rejects);
      await this.spool.add(rejects);
    }
    this.rejectedRecords += rejected.size;
  }

  private warnOfBug(rejects: readonly RejectedRecord[]): void {
    if (this.hasMetBug) return;
    this.hasMetBug = rejects.some(({ rejected }) => rejected.some(({ kind }) => kind === 'internal-error'));
    if (this.hasMetBug) warn(INTERNAL_ERROR_LOG_MESSAGE);
  }
}
