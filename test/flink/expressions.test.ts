import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FUNCTION_NAMES } from '../../lib/core/expressions/sql/compile.js';
import { readCases } from './cases.js';
import { compareExpression } from './evaluate.js';
import { UNLIKE_EXPRESSIONS } from './known.js';

test.each(['expressions', 'functions', 'generated'])(
  "each of the %s gives Flink's type and values, or is known not to",
  (file) => {
    const cases = readCases(file);
    expect(cases.filter(({ flink }) => flink.values).length).toBeGreaterThan(0.9 * cases.length);
    const surprises = cases.flatMap((each) => {
      const { outcome, detail } = compareExpression(each);
      return outcome === (UNLIKE_EXPRESSIONS[each.name]?.[0] ?? 'same') ? [] : `${each.name}: ${outcome}, ${detail}`;
    });
    expect(surprises).toEqual([]);
  },
);

test('the manual owns up to each difference', () => {
  const manual = readFileSync('docs/from-flink.md', 'utf8');
  for (const [outcome, row] of Object.values(UNLIKE_EXPRESSIONS))
    if (outcome !== 'refused') expect(manual).toContain(`\n| ${row} |`);
});

test('the manual lists every function, and Flink has answered for each of its own', () => {
  const manual = ['types', 'sql'].map((page) => readFileSync(`docs/${page}.md`, 'utf8')).join();
  const asked = ['expressions', 'functions']
    .flatMap(readCases)
    .map(({ expression }) => expression)
    .join(' ');
  const missingFrom = (text) =>
    FUNCTION_NAMES.filter((name) => /^[a-z]/.test(name) && !new RegExp(String.raw`\b${name}\b`, 'i').test(text));
  expect(missingFrom(manual)).toEqual([]);
  expect(missingFrom(asked).sort()).toEqual([
    'char_length',
    'geohash',
    'log_account',
    'log_group',
    'log_stream',
    'partition_key',
    'proctime',
    'words',
  ]);
});
