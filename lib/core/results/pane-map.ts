import { compareKeys, type Key } from '../jobs/key.js';

interface OfKey<T> {
  readonly key: Key;
  readonly byStart: Map<number, T>;
  /** A row nearly always lands where its key's last one did. */
  latestMs: number;
  latest: T | undefined;
}

/** Something for each pane of one job, by key and start. */
export class PaneMap<T> {
  private readonly byKey = new Map<string | null | undefined, OfKey<T>>();

  constructor(private readonly create: (key: Key, startMs: number) => T) {}

  /** Creates it if need be. */
  at(key: Key, startMs: number): T {
    const id = key.length === 1 ? key[0] : JSON.stringify(key);
    let panes = this.byKey.get(id);
    if (!panes) {
      panes = { key, byStart: new Map(), latestMs: startMs, latest: undefined };
      this.byKey.set(id, panes);
    }
    if (panes.latest !== undefined && panes.latestMs === startMs) return panes.latest;
    const pane = panes.byStart.get(startMs) ?? this.create(panes.key, startMs);
    panes.byStart.set(startMs, pane);
    panes.latestMs = startMs;
    panes.latest = pane;
    return pane;
  }

  /** The keys in order, each with its panes in order of start. */
  *inOrder(): Generator<{ key: Key; panes: [startMs: number, pane: T][] }> {
    for (const { key, byStart } of [...this.byKey.values()].sort(compareKeys))
      yield { key, panes: [...byStart].sort(([a], [b]) => a - b) };
  }
}
