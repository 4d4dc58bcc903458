/** Lists a table's rejects, less those that a backfill has tried again. */

import { isDeepStrictEqual } from 'node:util';
import { collect, Lookahead, mergeSorted, range } from '../../core/support/iterate.js';
import { compareText } from '../../core/support/text.js';
import { BACKFILL_LANE } from '../journal/cuts.js';
import { type Head, listHeads } from '../journal/heads.js';
import {
  bodyOf,
  headerOf,
  REJECT_PREFIX,
  type Reject,
  type RejectingJob,
  type StoredReject,
} from '../store/rejects.js';
import { BUCKETS } from '../store/schema.js';
import { addressOf, type Table } from '../store/table.js';
import { RETRY_SOURCE } from './sources.js';

/** In order of job, shard and position. */
export async function* readRejects(table: Table, jobName?: string): AsyncGenerator<Reject> {
  let listed = { record: '', rows: new Set<number>() };
  for await (const { id, header, data } of readStoredRejects(table, jobName)) {
    const { faults, numbering: _numbering, file, ...about } = header;
    // Backfills of a file over different times each store a row whose time they could not read.
    const record = [about.job, file ? id.split('#', 2) : id].join();
    if (!file || record !== listed.record) listed = { record, rows: new Set() };
    for (const { row, kind, reason } of faults) if (!listed.rows.has(row)) yield { ...about, row, kind, reason, data };
    for (const { row } of faults) listed.rows.add(row);
  }
}

/** `start` is a job's name, or its name, `#` and its generation. A slow batch may write a retried reject again, to no effect. */
export async function* readStoredRejects(table: Table, start?: string): AsyncGenerator<StoredReject> {
  const buckets = range(BUCKETS).map((bucket) => table.queryPrefix(REJECT_PREFIX + bucket, start && `${start}#`));
  let retries: Retries | undefined;
  for await (const first of mergeSorted(buckets, (a, b) => compareText(addressOf(a).sk, addressOf(b).sk))) {
    const [name = '', generation, ...rest] = addressOf(first).sk.split('#');
    const [job, id] = [{ name, generation: Number(generation) }, rest.join('#')];
    if (!retries || !isDeepStrictEqual(retries.job, job)) retries = new Retries(table, job);
    if (await retries.has(id)) continue;
    const body = await bodyOf(table, first);
    if (!body && (await new Retries(table, job, id).has(id))) continue;
    if (!body) throw new Error(`A part of the reject ${addressOf(first).sk} has been deleted.`);
    yield { id, header: headerOf(first, body), data: body.toString('base64', Number(first._headerBytes?.N)) };
  }
}

/** Says which of a job's rejects have been retried. Their heads sort as they do, so it has to be asked in order. */
class Retries {
  private readonly heads: Lookahead<Head>;

  constructor(
    table: Table,
    readonly job: RejectingJob,
    idStart = '',
  ) {
    this.heads = new Lookahead(listHeads({ table, job, lane: BACKFILL_LANE }, RETRY_SOURCE + idStart));
  }

  async has(id: string): Promise<boolean> {
    const wanted = RETRY_SOURCE + id;
    await collect(this.heads.takeWhile(({ source }) => compareText(source, wanted) < 0));
    return (await this.heads.peek())?.source === wanted;
  }
}
