import { createInterface } from 'node:readline';
import type { WindowResult } from '../../core/results/result.js';
import { Spool } from '../files/spool.js';

/** Keeps the rows of jobs that aggregate nothing until they are printed. There can be as many as the file has. */
export class PassedRows {
  count = 0;
  private readonly spools = new Map<string, Spool>();

  async add(job: string, results: readonly WindowResult[]): Promise<void> {
    if (results.length === 0) return;
    const spool = this.spools.get(job) ?? new Spool();
    this.spools.set(job, spool);
    this.count += results.length;
    await spool.write(Buffer.from(results.map((result) => `${JSON.stringify(result)}\n`).join('')));
  }

  async *of(job: string): AsyncGenerator<WindowResult> {
    const input = this.spools.get(job)?.read();
    for await (const line of input ? createInterface({ input }) : []) yield JSON.parse(line);
  }

  async close(): Promise<void> {
    for (const spool of this.spools.values()) await spool.close();
  }
}
