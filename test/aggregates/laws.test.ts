import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mergeStates, stateOf } from '../../lib/core/aggregates/cell.js';
import { PaneFold } from '../../lib/core/ingest/pane-fold.js';
import { Placer } from '../../lib/core/ingest/place.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { shardOf } from '../../lib/core/records/shard.js';
import { seededRandom } from '../../lib/core/support/random.js';
import { EVERY_AGGREGATE } from '../support/naive.js';
import { check } from '../support/property.js';

const shard = shardOf('stream', '0');

/** One aggregate, from rows of `{ v, t }` to its answer. */
function machine(definition) {
  const job = compileJob('j', { time: 't', 'aggregate.x': definition }, {});
  const placer = new Placer(job);
  let position = 0;
  const place = (value) =>
    placer.place({ shard, position: String(++position), arrivalMs: 0 }, [{ value: { t: 0, ...value } }]);
  const fold = (rows) => new PaneFold(job.cells).addAll(rows.flatMap((row) => row.placed)).finish();
  const finish = (states) => job.aggregates[0].finish((cell) => stateOf(states, cell));
  const stored = (states) =>
    new Map(
      job.cells.map((cell) => [
        cell.attribute,
        cell.kind === 'blob' ? cell.decode(cell.encode(stateOf(states, cell))) : stateOf(states, cell),
      ]),
    );
  return {
    place,
    fold,
    finish,
    stored,
    merge: (a, b) => mergeStates(job.cells, a, b),
    answer: (values) => finish(stored(fold(values.map((v) => place({ v }))))),
    bytes: (values) => job.cells[1].encode(stateOf(fold(values.map((v) => place({ v }))), job.cells[1])).length,
    worstBytes: job.cells[1].worstBytes,
  };
}

const count = (length, make) => Array.from({ length }, (_, index) => make(index));

describe.each(Object.values(EVERY_AGGREGATE))('%s', (definition) => {
  const { place, fold, finish, merge, stored } = machine(definition);
  const row = fc.record({
    t: fc.integer({ min: 0, max: 9 }),
    v: fc.option(fc.integer({ min: -1e5, max: 1e5 }).map((cents) => cents / 100)),
  });
  const rows = fc.array(row, { maxLength: 150, size: 'max' });

  test('gives one answer however its rows are grouped, ordered and stored', () =>
    check(
      fc.property(rows, rows, rows, (...parts) => {
        const placed = parts.map((part) => part.map(place));
        const [a, b, c] = placed.map(fold);
        const before = [a, b, c].map(finish);
        const whole = finish(fold(placed.flat()));
        for (const merged of [
          merge(merge(a, b), c),
          merge(c, merge(b, a)),
          merge(stored(merge(fold([]), b)), merge(stored(c), a)),
        ]) {
          if (definition.startsWith('decayed'))
            expect(Number(JSON.parse(finish(merged)))).toBeCloseTo(Number(JSON.parse(whole)), 6);
          else expect(finish(merged)).toBe(whole);
        }
        expect([a, b, c].map(finish)).toEqual(before);
      }),
      40,
    ));

  test('of no values is null, or 0 for a count', () => {
    expect(finish(fold([]))).toBe(/count|distinct/.test(definition) ? '0' : 'null');
  });
});

test('sums and averages are exact decimals', () => {
  expect(machine('sum(v)').answer([0.1, '0.2', '', null])).toBe('0.3');
  expect(machine('avg(v)').answer([1, 1, 0])).toBe('0.666666666666666667');
});

test('stddev is right for large values that differ by 1', () => {
  expect(machine('stddev(v)').answer([1e9, 1e9 + 1, 1e9 + 2])).toBe('1');
  expect(machine('stddev(v)').answer([1, 2])).toBe('0.707106781186547524');
});

test('first and last go by event time to the nanosecond, then by position, and keep any JSON', () => {
  const rows = [
    ['.000000002', 'latest'],
    ['.000000001', { b: [1], a: 'x y' }],
    ['.000000001', 'second'],
    ['.000000002', 'latest too'],
  ];
  const answerOf = ({ place, fold, finish }) =>
    finish(fold(rows.map(([fraction, v]) => place({ t: `2026-01-05T10:00:00${fraction}`, v }))));
  expect([answerOf(machine('first(v)')), answerOf(machine('last(v)'))]).toEqual([
    '{"a":"x y","b":[1]}',
    '"latest too"',
  ]);
  expect(machine('last(v)').place({ v: 'x'.repeat(20_000) }).rejected).toMatchObject([{ kind: 'too-large' }]);
});

test('distinct is exact to 100 values, and then within 2% standard error in 3 KB', () => {
  const { answer, bytes } = machine('distinct(v)');
  expect(answer([1, '1', '1.0', '01', 'a', ''])).toBe('3');
  expect(answer(count(300, (n) => n % 100))).toBe('100');
  const errors = [101, 150, 1000, 5000, 10_000, 15_000, 30_000].flatMap((size) =>
    count(4, (run) => answer(count(size, (n) => `${size} ${run} ${n}`)) / size - 1),
  );
  expect(Math.sqrt(errors.reduce((total, error) => total + error ** 2, 0) / errors.length)).toBeLessThan(0.02);
  expect(bytes(count(1000, String))).toBe(3072);
});

test('a percentile is within 1% of the value at its rank, for any sign and size', () => {
  const value = fc
    .tuple(fc.integer({ min: -999, max: 999 }), fc.integer({ min: -15, max: 17 }))
    .map(([digits, power]) => Number(`${digits}e${power}`));
  check(
    fc.property(
      fc.array(value, { minLength: 1, size: 'medium' }),
      fc.constantFrom(1, 500, 900, 999, 1000),
      (values, thousandths) => {
        const wanted = values.toSorted((a, b) => a - b)[Math.ceil((values.length * thousandths) / 1000) - 1];
        expect(Math.abs(machine(`p${thousandths / 10}(v)`).answer(values) - wanted)).toBeLessThanOrEqual(
          Math.abs(wanted) / 100,
        );
      },
    ),
  );
  expect(machine('p99.9(v)').answer(count(1000, (n) => (n < 999 ? 0 : 5)))).toBe('0');
});

test("a percentile's sketch is bounded when values cover the whole range", () => {
  const { bytes, worstBytes } = machine('p50(v)');
  const random = seededRandom(1);
  const size = bytes(count(60_000, (n) => (n % 2 ? -1 : 1) * 10 ** (random() * 38 - 18)));
  // Each count takes one byte here, and could take six.
  expect((size / 2) * 7).toBeLessThanOrEqual(worstBytes);
  expect((size / 2) * 7).toBeGreaterThan(worstBytes * 0.9);
});

test('short doubles, which take a quick way, give what their text gives', () => {
  const short = fc.integer({ min: -(1e15 - 1), max: 1e15 - 1 }).map((millionths) => millionths / 1e6);
  const values = fc.oneof(
    fc.array(fc.option(short), { size: 'medium' }),
    fc.constant(Array(99).fill(999_999_999.999999)),
  );
  check(
    fc.property(values, fc.constantFrom('sum(v)', 'min(v)', 'max(v)', 'avg(v)'), (numbers, definition) => {
      const { answer } = machine(definition);
      expect(answer(numbers)).toBe(answer(numbers.map((value) => (value === null ? null : String(value)))));
    }),
  );
});
