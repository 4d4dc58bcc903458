/** How a line that looks like a header compares with `format.columns`. */
export interface HeaderMatch {
  /** Whether it names every column. Otherwise it names most of them. */
  readonly isWhole: boolean;
  /** Whether each column that it names is in its place. */
  readonly isInOrder: boolean;
}

/** Gives a function that tells whether cells name the columns, whatever their case, spaces and quotes. */
export function headerMatcher(columns: readonly string[]): (cells: readonly string[]) => HeaderMatch | undefined {
  const wanted = columns.map(plainName);
  // In a single column, its name may well be a value.
  const least = Math.max(2, Math.floor(wanted.length / 2) + 1);
  return (cells) => {
    const names = cells.map(plainName);
    const given = new Set(names);
    const named = wanted.filter((name) => given.has(name)).length;
    if (named < least) return undefined;
    const inPlace = wanted.filter((name, index) => names[index] === name).length;
    return { isWhole: named === wanted.length, isInOrder: inPlace === named };
  };
}

function plainName(name: string): string {
  return name.replaceAll('"', '').trim().toLowerCase();
}
