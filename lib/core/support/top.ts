type Compare<T> = (a: T, b: T) => number;

/** Each gives a rank from a position, the rank before it, and whether the two tie. */
const RULES = {
  row_number: (position: number) => position,
  rank: (position: number, previous: number, ties: boolean) => (ties ? previous : position),
  dense_rank: (_: number, previous: number, ties: boolean) => (ties ? previous : previous + 1),
};

/** Keeps the items whose rank is within a limit. More items can only raise a rank, so the others are soon forgotten. */
export class Top<T> {
  private items: T[] = [];
  private capacity: number;

  constructor(
    private readonly limit: number,
    private readonly compare: Compare<T>,
    private readonly breakTie: Compare<T>,
    private readonly rule: keyof typeof RULES = 'row_number',
  ) {
    this.capacity = 2 * limit;
  }

  add(item: T): void {
    if (this.items.push(item) >= this.capacity) this.ranked();
  }

  ranked(): { item: T; rank: number }[] {
    const { limit, compare, breakTie } = this;
    const ranked: { item: T; rank: number }[] = [];
    for (const item of this.items.sort((a, b) => compare(a, b) || breakTie(a, b))) {
      const last = ranked.at(-1);
      const rank = RULES[this.rule](ranked.length + 1, last?.rank ?? 0, !!last && compare(last.item, item) === 0);
      if (rank > limit) break;
      ranked.push({ item, rank });
    }
    this.items.length = ranked.length;
    this.capacity = 2 * Math.max(limit, ranked.length);
    return ranked;
  }
}
