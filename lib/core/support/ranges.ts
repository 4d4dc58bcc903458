/** Whole numbers, both ends included. It is empty if `first > last`. */
export type Range = readonly [first: number, last: number];

/** The same numbers as sorted ranges that neither overlap nor touch. */
export function union(ranges: readonly Range[]): Range[] {
  const joined: [number, number][] = [];
  for (const [first, last] of ranges.filter(([a, b]) => a <= b).sort(([a], [b]) => a - b)) {
    const previous = joined.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else joined.push([first, last]);
  }
  return joined;
}

export function without(ranges: readonly Range[], [from, to]: Range): Range[] {
  if (from > to) return [...ranges];
  return ranges
    .flatMap(([first, last]): Range[] => [
      [first, Math.min(last, from - 1)],
      [Math.max(first, to + 1), last],
    ])
    .filter(([first, last]) => first <= last);
}

export function overlaps([aFirst, aLast]: Range, [bFirst, bLast]: Range): boolean {
  return Math.max(aFirst, bFirst) <= Math.min(aLast, bLast);
}

/** A union of at most `most` ranges. To get there it fills the smallest gaps, so it may gain numbers but loses none. */
export function boundedUnion(ranges: readonly Range[], most: number): Range[] {
  const exact = union(ranges);
  const gaps = exact.slice(1).map(([first], index): Range => [exact[index]?.[1] ?? first, first]);
  const widestFirst = gaps.sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
  return gaps.length < most ? exact : union([...exact, ...widestFirst.slice(most - 1)]);
}
