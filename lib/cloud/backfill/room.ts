const MOST_CHARACTERS = 32 * 1024 * 1024;

/** Bounds the memory of sources that are read side by side. A small record can make rows that are very large. */
export class Room {
  private readonly holds = new Set<Promise<unknown>>();
  private characters = 0;

  /** Starts `work` once there is room. It must call `hold` before it first waits, so that the next one knows of it. */
  async enter<T>(work: () => Promise<T> | T): Promise<T> {
    while (this.characters >= MOST_CHARACTERS) await Promise.race(this.holds);
    return work();
  }

  /** Takes up room until `work` ends. */
  hold<T>(characters: number, work: Promise<T>): Promise<T> {
    const release = (): void => {
      this.characters -= characters;
      this.holds.delete(released);
    };
    const released: Promise<void> = work.then(release, release);
    this.characters += characters;
    this.holds.add(released);
    return work;
  }
}
