import { compareKeys, type Key } from '../jobs/key.js';

interface OfKey<T> {
  readonly key: Key;
  /** A row nearly always lands where its key's last one did, and in one chunk most keys have no other pane. */
  readonly startMs: number;
  readonly pane: T;
  readonly others: Map<number, T> | undefined;
}

/** Something for each pane of one job, by key and start. */
export class PaneMap<T> {
  private readonly byKey = new Map<string | null | undefined, OfKey<T>>();

  constructor(private readonly create: (key: Key, startMs: number) => T) {}

  /** Creates it if need be. */
  at(key: Key, startMs: number): T {
    const id = key.length > 1 ? JSON.stringify(key) : key[0];
    const panes = this.byKey.get(id);
    if (panes?.startMs === startMs) return panes.pane;
    const pane = panes?.others?.get(startMs) ?? this.create(key, startMs);
    const others = panes && (panes.others ?? new Map<number, T>()).set(panes.startMs, panes.pane);
    this.byKey.set(id, { key, startMs, pane, others });
    return pane;
  }

  /** The keys in order, each with its panes in order of start. */
  *inOrder(): Generator<{ key: Key; panes: [startMs: number, pane: T][] }> {
    for (const { key, startMs, pane, others } of [...this.byKey.values()].sort(compareKeys))
      yield { key, panes: [...new Map(others).set(startMs, pane)].sort(([a], [b]) => a - b) };
  }
}
