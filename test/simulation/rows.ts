/**
 * Each row of a key has a decimal digit of its own, in one of these fields: the first row holds 1, the second 10, and
 * so on. The sums of the fields then spell out how often each row was counted.
 */
export const DIGIT_FIELDS = ['d0', 'd1', 'd2'];
/** A value must be below 10²⁰. */
const DIGITS_PER_FIELD = 20;

/** A number's unit is told from its size, which cannot be done for the ends of time. */
const spelled = (timeMs) => (timeMs > 1e12 && timeMs < 1e13 ? timeMs : new Date(timeMs).toISOString());

/** Makes rows. Those past a key's last digit get none, and only the naive computation checks them. */
export function createRowMaker(dice) {
  const rowsByKey = new Map();
  let rows = 0;

  return {
    bad: () => ({ id: ++rows, isBad: true, text: `not json ${rows}` }),

    /** `eventId` is what `dedupe` goes by. It is new unless it is given, and null for none. */
    good(key, timeMs, { eventId = `event${rows}`, ...copied } = {}) {
      const index = rowsByKey.get(key) ?? 0;
      rowsByKey.set(key, index + 1);
      const field = Math.floor(index / DIGITS_PER_FIELD);
      const digit = field < DIGIT_FIELDS.length ? { field, place: index % DIGITS_PER_FIELD } : undefined;
      const cents = dice.chance(0.1) ? null : dice.below(80) * 7 - 200;
      const user = dice.chance(0.1) ? null : `user${dice.below(6)}`;
      const row = { id: ++rows, eventId, key, timeMs, cents, user, tag: dice.pick(['x', 'y', 'z']), ...copied, digit };
      const json = {
        ...{ id: row.id, event: eventId, key, t: spelled(timeMs) },
        ...{ v: row.cents === null ? null : row.cents / 100, visitor: row.user, tag: row.tag },
        ...(digit && { [DIGIT_FIELDS[field]]: String(10n ** BigInt(digit.place)) }),
      };
      return { ...row, text: JSON.stringify(json) };
    },
  };
}

/** How often a row is in `sums`, which has a BigInt for each of `DIGIT_FIELDS`. */
export function timesIn(sums, { digit }) {
  return Number((sums[digit.field] / 10n ** BigInt(digit.place)) % 10n);
}

/** What the sums must be for these rows. */
export function sumsOf(rows) {
  const sums = DIGIT_FIELDS.map(() => 0n);
  for (const { digit } of rows) if (digit) sums[digit.field] += 10n ** BigInt(digit.place);
  return sums;
}
