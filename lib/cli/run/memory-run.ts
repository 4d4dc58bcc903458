import { jobsOf } from '../../cloud/runtime/claim.js';
import type { Reject } from '../../cloud/store/rejects.js';
import { INTERNAL_ERROR_LOG_MESSAGE } from '../../cloud/telemetry/names.js';
import { reconcile } from '../../core/catalog/reconcile.js';
import { deltasIn, passedIn, rejectsIn } from '../../core/ingest/collector.js';
import { Ingest } from '../../core/ingest/ingest.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { Application } from '../../core/properties/application.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { RejectedRecord } from '../../core/records/reject-reason.js';
import type { StreamRecord } from '../../core/records/shard.js';
import { resultOfRow } from '../../core/results/passed-row.js';
import { groupBy } from '../../core/support/iterate.js';
import { chooseInput } from '../config/load.js';
import { printJobs } from '../format/report.js';
import type { ResultFormat } from '../format/results.js';
import type { FileRecord } from '../input/input-file.js';
import { warn } from '../process/terminal.js';
import type { Engine, RunOutcome } from './engine.js';
import { MemoryJob } from './memory-job.js';
import { MemoryStream } from './memory-stream.js';
import { PassedRows } from './passed-rows.js';
import { RejectSpool } from './reject-spool.js';

interface Feed {
  readonly stream: MemoryStream;
  readonly ingest: Ingest<StoredJob>;
}

/** Makes the pane deltas that the handler would, and merges them in memory. */
export class MemoryRun implements Engine {
  /** By input. */
  private readonly feeds = new Map<string, Feed>();
  private readonly jobs: readonly StoredJob[];
  private readonly held: readonly MemoryJob[];
  private readonly passed = new PassedRows();
  private readonly spool = new RejectSpool();
  private rejectedRecords = 0;
  private hasMetBug = false;

  constructor(
    private readonly application: Application,
    private readonly shardCount: number,
    private readonly code: CustomCode,
  ) {
    this.jobs = reconcile(undefined, application).jobs;
    this.held = this.jobs.map((job) => new MemoryJob(job, shardCount));
  }

  async add(inputId: string, records: readonly FileRecord[]): Promise<void> {
    if (records.length === 0) return;
    const { stream, ingest } = this.feeds.get(inputId) ?? this.openFeed(inputId);
    for (const batch of stream.batchesOf(records)) await this.addBatch(batch, ingest);
  }

  async finish(format: ResultFormat): Promise<RunOutcome> {
    const { held, passed, rejectedRecords } = this;
    // A table learns of its jobs from the first batch, so an empty file prints nothing.
    const jobs = (this.feeds.size > 0 ? held : []).map((each) => ({
      job: each.job,
      results: each.job.rowColumns ? passed.of(each.job.name) : each.results(),
    }));
    const rowsCounted = held.reduce((total, each) => total + each.rowsCounted, 0);
    const results = await printJobs(jobs, format);
    return { results, rowsCounted, rowsPassed: passed.count, hasRejects: rejectedRecords > 0, rejectedRecords };
  }

  rejects(): AsyncIterable<Reject> {
    return this.spool.read();
  }

  async stop(): Promise<void> {
    await Promise.all([this.spool.close(), this.passed.close()]);
  }

  private openFeed(inputId: string): Feed {
    const { jobs, application, code } = this;
    const input = chooseInput(application.inputs, inputId);
    const assignments = jobsOf(input, { jobs, application }, code).map((job) => ({ job }));
    const feed = {
      stream: new MemoryStream((input.kind === 'kafka' ? input.topic : input.name) ?? input.id, this.shardCount),
      ingest: new Ingest({ input: input.id, code, assignments, isDeleted: isPaneDeleted }),
    };
    this.feeds.set(inputId, feed);
    return feed;
  }

  private async addBatch(batch: readonly StreamRecord[], ingest: Ingest<StoredJob>): Promise<void> {
    const rejected = new Set<StreamRecord>();
    for (const { work } of ingest.chunksOf(batch)) {
      const [deltas, rejects] = [deltasIn(work), rejectsIn(work)];
      for (const each of this.held) await each.add(deltas.filter(({ job }) => job === each.job));
      for (const [job, rows] of groupBy(passedIn(work), (row) => row.job))
        await this.passed.add(
          job.name,
          rows.map(({ passed }) => resultOfRow(job, passed)),
        );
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
