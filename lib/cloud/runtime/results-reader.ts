import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { jobOf } from '../../core/catalog/definition.js';
import type { WindowResult } from '../../core/results/result.js';
import { readRejects } from '../backfill/listed-rejects.js';
import { completeUntil } from '../journal/cuts.js';
import { type Query, queryWindows } from '../read/query.js';
import { readCatalog, readDefinition } from '../store/catalog.js';
import type { Reject } from '../store/rejects.js';
import { Table } from '../store/table.js';

export interface ReaderOptions {
  /** The table's name or ARN. */
  readonly tableName: string;
  /** @default - a client with the SDK's defaults */
  readonly client?: DynamoDBClient;
}

/** Reads results from a Windrow table. The table holds its jobs' definitions, so no properties are needed. */
export class Reader {
  private readonly table: Table;

  constructor({ tableName, client = new DynamoDBClient() }: ReaderOptions) {
    this.table = new Table(tableName, client);
  }

  /** The names of the jobs that the table holds, running or not. */
  async jobs(): Promise<string[]> {
    return (await readCatalog(this.table))?.definitions.map(({ name }) => name) ?? [];
  }

  /** A job's windows as they stand now, paged as they are read. Expired windows are left out. */
  async *windows(query: Query): AsyncGenerator<WindowResult> {
    yield* queryWindows(this.table, await readDefinition(this.table, query.job), query);
  }

  /**
   * For a job with `flush`, the arrival time up to which its results hold every record, or null before its first flush.
   * Undefined for any other job, whose results hold every batch that has been applied.
   */
  async completeUntil(job: string): Promise<Date | null | undefined> {
    return completeUntil(this.table, jobOf(await readDefinition(this.table, job)));
  }

  /** The rows that were rejected, by all jobs or by one. */
  async *rejects(job?: string): AsyncGenerator<Reject> {
    // Reading the catalog refuses a table of a newer format.
    await readCatalog(this.table);
    yield* readRejects(this.table, job);
  }
}
