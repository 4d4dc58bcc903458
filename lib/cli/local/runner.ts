import { UNLIMITED } from '../../cloud/aws/budget.js';
import { arnOf, openStream } from '../../cloud/aws/kinesis.js';
import { flush } from '../../cloud/journal/flush.js';
import { liveJournal } from '../../cloud/journal/journal.js';
import { cutAtOnce } from '../../cloud/journal/schedule.js';
import type { Flusher } from '../../cloud/journal/write-cut.js';
import { type AggregateHandler, createAggregateHandler } from '../../cloud/runtime/aggregate-handler.js';
import { createEmitHandler, type EmitHandler } from '../../cloud/runtime/emit-handler.js';
import { JobWarnings } from '../../cloud/runtime/job-warnings.js';
import { LiveProperties } from '../../cloud/runtime/live-properties.js';
import { PropertySource } from '../../cloud/runtime/property-source.js';
import { readStart } from '../../cloud/store/start.js';
import { JOB_WARNING_LOG_MESSAGE, REJECT_LOG_MESSAGE } from '../../cloud/telemetry/names.js';
import { Tally } from '../../cloud/telemetry/tally.js';
import type { Telemetry } from '../../cloud/telemetry/telemetry.js';
import { createItemCache } from '../../cloud/write/expected-items.js';
import { MarkUpkeep } from '../../cloud/write/mark-upkeep.js';
import type { KinesisInput } from '../../core/properties/input.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { StreamEvent } from '../../core/records/event.js';
import { warn } from '../process/terminal.js';
import { localConnectors, type ShowOutput } from './local-outputs.js';
import { type Deliver, Poller } from './poller.js';
import type { Sandbox } from './sandbox.js';

/** Lambda retries a failed batch until it succeeds. A local command gives up after this many attempts. */
const MAX_DELIVERIES = 3;

/** Invokes the real handlers for a sandbox, in place of Lambda. Their metrics are added up instead of published. */
export class Runner {
  readonly totals: Tally = new Tally();
  readonly warnings: JobWarnings = new JobWarnings();
  readonly emit: EmitHandler;
  private readonly aggregate: AggregateHandler;
  private readonly properties: LiveProperties;
  private readonly flusher: Pick<Flusher, 'cache' | 'upkeep' | 'budget' | 'telemetry' | 'openConnector'>;
  private readonly source: PropertySource;
  private readonly shown = new Set<string>();
  private lastError: unknown;

  constructor(
    private readonly sandbox: Sandbox,
    code?: CustomCode,
    showOutput: ShowOutput = async () => {},
  ) {
    // Commands report these elsewhere, so they are hidden here: rejects, and warnings about jobs and about properties.
    const { shown } = this;
    const isHidden = (message: string): boolean =>
      [REJECT_LOG_MESSAGE, JOB_WARNING_LOG_MESSAGE].includes(message) || /^(In|Out)put[\w.-]+[/:]/.test(message);
    const telemetry: Telemetry = {
      warn(message) {
        if (!shown.has(message) && !isHidden(message)) warn(message);
        shown.add(message);
      },
      error: (error) => {
        this.lastError = error;
      },
      publish: ({ counts }) => {
        for (const [name, value] of counts) this.totals.add(name, value);
      },
      publishResult() {},
    };
    this.source = new PropertySource(() => ({ groups: sandbox.application.groups, ignored: [] }), Infinity);
    const openConnector = localConnectors(showOutput);
    const wiring = { source: this.source, telemetry, openConnector, cutsAtOnce: true, warnings: this.warnings };
    this.aggregate = createAggregateHandler(wiring, code);
    this.emit = createEmitHandler(wiring);
    this.properties = new LiveProperties(this.source, telemetry);
    this.flusher = {
      cache: createItemCache(),
      upkeep: new MarkUpkeep(telemetry),
      budget: UNLIMITED,
      telemetry,
      openConnector,
    };
  }

  /** Runs the sandbox's properties as they are now. False if the table refuses a part of them, which is warned of. */
  async reload(): Promise<boolean> {
    this.shown.clear();
    this.source.expire();
    return (await this.properties.current()).problems.length === 0;
  }

  /** Throws unless the whole event is applied. */
  async deliver(event: StreamEvent): Promise<void> {
    for (let delivery = 0; delivery < MAX_DELIVERIES; delivery++) {
      if ((await this.aggregate(event)).batchItemFailures.length === 0) return;
    }
    throw this.lastError;
  }

  /**
   * Writes what jobs with `flush` have in their journals to the table, so that it can be read. It takes no watermark,
   * because recorded events may name a real stream.
   */
  async flush(): Promise<void> {
    if (this.totals.get('RecordsIn') === 0) return;
    const { table, application, jobs } = await this.properties.current();
    const tally = new Tally();
    for (const job of jobs.filter(({ flushMs }) => flushMs !== undefined)) {
      const journal = await liveJournal(table, application.table, job);
      // Another command's cut can take the place of this one, and may have been sealed before the last delivery.
      while (!(await flush(journal, cutAtOnce(), { ...this.flusher, table, application, tally })));
    }
    this.totals.addFlush(tally);
  }

  async pollerOf(input: KinesisInput, deliver: Deliver = (Records) => this.deliver({ Records })): Promise<Poller> {
    const stream = openStream(input);
    const fromMs = (await readStart(this.sandbox.table, await arnOf(stream))) ?? 0;
    return new Poller(stream, { fromMs, batchSize: input.batchSize }, deliver);
  }
}
