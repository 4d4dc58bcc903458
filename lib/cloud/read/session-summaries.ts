import { randomUUID } from 'node:crypto';
import type { States } from '../../core/aggregates/cell.js';
import { definitionIdOf } from '../../core/catalog/definition.js';
import type { StoredJob } from '../../core/jobs/job.js';
import type { Slice } from '../../core/windows/slices.js';
import { jobItemAddress, sortKeyOf } from '../store/address.js';
import { writeCell } from '../store/cells.js';
import { ownedBy, putDocument } from '../store/documents.js';
import { paneOf, setTimeToLive, timeToLiveOf } from '../store/pane.js';
import { GENERATION } from '../store/schema.js';
import { type Address, addressOf, type Table } from '../store/table.js';
import { numeric, tryUpdate, Update } from '../store/update.js';
import { VERSION } from '../store/versioned.js';

/** Nobody clears summaries while a job has no output, so one counts only under the definition that it was made in. */
const MADE_UNDER = '_madeUnder';

export interface Summary {
  /** The start of the first pane that it merges. */
  readonly startMs: number;
  readonly version: string;
  /** Undefined if it has been cleared, or is out of date. */
  readonly slice: Slice<States> | undefined;
  /** Whether it holds values from another definition, and so has to be cleared before it is saved. */
  readonly isOutdated: boolean;
}

/** A cache of one key's merged blocks of panes, so that a long session is not read from its start every time. */
export class SessionSummaries {
  private readonly madeUnder: string;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
    private readonly partition: string,
  ) {
    this.madeUnder = `${definitionIdOf(job.pairs)}.${job.changedMs}`;
  }

  /** From the block that starts at `startMs`, onwards or backwards. */
  async *read(startMs: number, backwards: boolean): AsyncGenerator<Summary> {
    const { pk, sk } = this.addressOf(startMs);
    const prefix = jobItemAddress(pk, this.job, '').sk;
    const [from, to] = backwards ? [prefix, sk] : [sk, `${prefix}~`];
    const items = this.table.queryBetween({ pk, sk: from }, { sk: to }, { ScanIndexForward: !backwards, Limit: 64 });
    for await (const item of items) {
      const isCurrent = item[MADE_UNDER]?.S === this.madeUnder;
      yield {
        startMs: Date.parse(addressOf(item).sk.slice(prefix.length)),
        version: item[VERSION]?.S ?? '',
        slice: isCurrent ? paneOf(this.job, item) : undefined,
        isOutdated: !isCurrent && MADE_UNDER in item,
      };
    }
  }

  /** Empties a summary under a new version, which also stops anyone from saving what they read before. */
  async clear(startMs: number): Promise<string> {
    const { table, job } = this;
    const version = randomUUID();
    await putDocument(table, {
      ...this.addressOf(startMs),
      ...ownedBy(job, timeToLiveOf(job, startMs)),
      [VERSION]: version,
    });
    return version;
  }

  /** `seen` is the version of the empty summary, if there was one, as read before the block's panes were. */
  async save(startMs: number, seen: string | undefined, states: States): Promise<void> {
    const { table, job } = this;
    const update = new Update()
      .requireUnchanged(VERSION, seen === undefined ? undefined : { S: seen })
      .set(VERSION, { S: randomUUID() })
      .set(MADE_UNDER, { S: this.madeUnder })
      .set(GENERATION, numeric(job.generation));
    for (const cell of job.cells) writeCell(update, cell, states, undefined);
    setTimeToLive(update, job, startMs);
    await tryUpdate(table, this.addressOf(startMs), update);
  }

  private addressOf(startMs: number): Address {
    return jobItemAddress(`_session#${this.partition}`, this.job, sortKeyOf(this.job, startMs));
  }
}
