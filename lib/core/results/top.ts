import { compareKeys } from '../jobs/key.js';
import { compareText } from '../support/text.js';
import { Top } from '../support/top.js';
import { parseTime } from '../time/parse.js';
import { type Decimal, ONE, parseDecimal } from '../values/decimal.js';
import type { WindowResult } from './result.js';

const WHOLE_DIGITS = 126;

/** A grouped column is text even if it holds numbers, and so is a time, which counts as its milliseconds. */
function magnitudeOf(json: string): Decimal | undefined {
  if (!json.startsWith('"')) return parseDecimal(json, WHOLE_DIGITS);
  const text: string = JSON.parse(json);
  const number = parseDecimal(text, WHOLE_DIGITS);
  const time = number === undefined ? parseTime(text) : undefined;
  return time ? BigInt(time.ms) * ONE + (BigInt(time.nanos) * ONE) / 1_000_000n : number;
}

/**
 * The `count` results with the highest value of `by`, for each window that `windowOf` tells apart, windows in order.
 * Values are compared with all their digits, and what is neither a number nor a time comes last.
 */
export async function topOf(
  results: AsyncIterable<WindowResult>,
  { count, by }: { readonly count: number; readonly by: string },
  windowOf: (result: WindowResult) => string,
): Promise<WindowResult[]> {
  type Ranked = { result: WindowResult; value: bigint | number };
  const highestFirst = (a: Ranked, b: Ranked): number => Number(b.value > a.value) - Number(b.value < a.value);
  const windows = new Map<string, Top<Ranked>>();
  for await (const result of results) {
    const text = Object.hasOwn(result.exact, by) ? result.exact[by] : String(result.rows);
    const top =
      windows.get(windowOf(result)) ?? new Top(count, highestFirst, (a, b) => compareKeys(a.result, b.result));
    windows.set(windowOf(result), top);
    top.add({ result, value: magnitudeOf(text ?? '') ?? -Infinity });
  }
  const inOrder = [...windows].sort(([a], [b]) => compareText(a, b));
  return inOrder.flatMap(([, top]) => top.ranked().map(({ item }) => item.result));
}
