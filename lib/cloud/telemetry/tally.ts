import type { RejectKind } from '../../core/records/reject-reason.js';
import { FLUSH_METRICS, type MetricName } from './names.js';

/** What one invocation did. */
export class Tally {
  readonly counts: Map<MetricName, number>;
  readonly rejects: Map<RejectKind, number> = new Map();
  /** The ids of the outputs that failed, or were too slow. */
  readonly delayedOutputs: Set<string> = new Set();

  /** `names` are published even at zero, so that a quiet graph differs from a missing one. */
  constructor(names: readonly MetricName[] = []) {
    this.counts = new Map(names.map((name) => [name, 0]));
  }

  get(name: MetricName): number {
    return this.counts.get(name) ?? 0;
  }

  add(name: MetricName, amount: number): this {
    this.counts.set(name, this.get(name) + amount);
    return this;
  }

  /** For a metric that is the worst over all jobs. It is never below zero. */
  raise(name: MetricName, value: number): void {
    this.counts.set(name, Math.max(this.get(name), value));
  }

  reject(kind: RejectKind, rows: number = 1): void {
    this.add('RowsRejected', rows).rejects.set(kind, (this.rejects.get(kind) ?? 0) + rows);
  }

  /** Takes over a flush's writes, and what became of its updates. The handler has counted its rows already. */
  addFlush(flush: Tally): void {
    for (const name of FLUSH_METRICS) this.add(name, flush.get(name));
    for (const [kind, rows] of flush.rejects) this.reject(kind, rows);
    for (const id of flush.delayedOutputs) this.delayedOutputs.add(id);
  }
}
