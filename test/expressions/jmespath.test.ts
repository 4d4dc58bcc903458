import { search } from '@aws-lambda-powertools/jmespath';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jobOf } from '../../lib/core/catalog/definition.js';
import { reconcile } from '../../lib/core/catalog/reconcile.js';
import { compileExpression, splitExpressions } from '../../lib/core/expressions/jmespath/compile.js';
import { branchFault, expressionFault } from '../../lib/core/expressions/jmespath/faults.js';
import { treeOf } from '../../lib/core/expressions/jmespath/parser.js';
import { Placer } from '../../lib/core/ingest/place.js';
import { readApplication } from '../../lib/core/properties/application.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { parseJson } from '../../lib/core/values/json.js';
import { Parser } from '../../node_modules/@aws-lambda-powertools/jmespath/lib/esm/Parser.js';
import { check } from '../support/property.js';

const evaluate = (text, json) => compileExpression(text).evaluate({ ...parseJson(json), partitionKey: 'p' });

test('a plain path gives what JMESPath gives', () => {
  const name = fc.constantFrom('a', 'b', 'length', '0', 'a b', 'a.b', 'é');
  const leaf = fc.constantFrom(null, 0, '', 'text', false, [], [1, 2], {});
  const objectOf = (inner) => fc.array(fc.tuple(name, inner), { maxLength: 8 }).map(Object.fromEntries);
  const anyRow = objectOf(fc.oneof(leaf, objectOf(fc.oneof(leaf, objectOf(leaf)))));
  let found = 0;
  check(
    fc.property(anyRow, fc.array(name, { minLength: 1, maxLength: 3 }), (row, names) => {
      const text = names.map((part) => (/^[a-z]+$/.test(part) ? part : JSON.stringify(part))).join('.');
      const wanted = search(text, row);
      if (wanted !== null) found++;
      expect(compileExpression(text).evaluate({ value: row })).toEqual(wanted);
    }),
    3000,
  );
  expect(found).toBeGreaterThan(300);
});

test.each([
  ['words(lower(line))', `{"line":"Don't stop, Café 42!"}`, ["don't", 'stop', 'café', '42']],
  ['words(line)', '{}', []],
  ['lower(line)', '{}', null],
  ['partition_key()', '{}', 'p'],
  ['constructor', '{}', null],
  ['toString || valueOf', '{}', null],
  ['__proto__', '{"__proto__":1}', 1],
  ['map(&to_number(@), a)', '{"a":["", " ", "0x10", "0", " 1.50", 2, true]}', [null, null, null, 0, 1.5, 2, null]],
  ['not_null(a, b)', '{"b":0}', 0],
  [
    '[sort(a), reverse(a), a]',
    '{"a":["b","a","C"]}',
    [
      ['C', 'a', 'b'],
      ['C', 'a', 'b'],
      ['b', 'a', 'C'],
    ],
  ],
  ['to_string(id)', '{"id":9007199254740993}', '9007199254740993'],
  ['id > `10`', '{"id":9007199254740993}', true],
])('%s of %s', (text, json, wanted) => expect(evaluate(text, json)).toEqual(wanted));

test('an expression that does not fit a row says so', () => {
  expect(() => evaluate('lower(a)', '{"a":[]}')).toThrow(
    expect.objectContaining({ kind: 'bad-expression', reason: expect.stringMatching(/^lower\(a\): /) }),
  );
});

test('faults are found before any row comes', () => {
  expect(['abs(a)', "a == 'f(x)'", 'a && wrods(b)', 'a >', 'lower(a, b)'].map(expressionFault)).toEqual([
    undefined,
    undefined,
    'there is no function wrods(); the nearest is words()',
    expect.any(String),
    expect.stringContaining('argument'),
  ]);
});

test('an order against text, which can never hold, is a fault', () => {
  expect(["t > '2026'", "'a' <= t", "t == '>' || t == 'a'"].map(expressionFault)).toEqual([
    expect.stringContaining('never true'),
    expect.stringContaining('never true'),
    undefined,
  ]);
});

test('a key splits at its outer commas only', () => {
  expect(splitExpressions(`a, join(',', [b, c]), "d,e"`)).toEqual(['a', "join(',', [b, c])", '"d,e"']);
});

test('the fields of an expression are those that it reads from the row', () => {
  expect(
    compileExpression(`type == 'a b' && length(items[?x > \`1\`].y) > size.max || "unit price" | z`).paths,
  ).toEqual([['type'], ['items'], ['size', 'max'], ['unit price']]);
});

test.each([
  ['"a|b"', [['a|b']], false],
  ['@.big', [['big']], false],
  ['a | b', [['a', 'b']], false],
  [
    'a.[b, c[0].d]',
    [
      ['a', 'b'],
      ['a', 'c'],
    ],
    false,
  ],
  ['sort_by(items, &price)[1:].name', [['items']], false],
  ['[a, to_string(@)]', [['a']], true],
  ['*.x', [], true],
])('%s reads %j', (text, paths, readsWholeRow) =>
  expect(compileExpression(text)).toMatchObject({ paths, readsWholeRow }),
);

test.each(['length(to_string(@))', 'length(@.big)', 'length("a|b")'])('explode is charged for %s', (key) => {
  const placer = new Placer(compileJob('j', { 'explode.x': 'xs', key }, {}));
  const kinds = (long) => {
    const value = { xs: Array(100).fill(1), big: long, 'a|b': long };
    return placer.place({ arrivalMs: 0 }, [{ value, defaultTimeMs: 0 }]).rejected.map(({ kind }) => kind);
  };
  expect([kinds('short'), kinds('x'.repeat(1e6))]).toEqual([[], ['too-large']]);
});

test.each([
  ['a && lower(a, b)', 'argument'],
  ['items[?length()]', 'argument'],
  ['a && b[::0]', 'step'],
  ['a > `"x"`', 'never true'],
])('%s is refused for a new job, and goes on running in a stored one', (filter, words) => {
  expect([expressionFault(filter), branchFault(filter)]).toEqual([undefined, expect.stringContaining(words)]);
  const application = readApplication({ 'Job.j': { filter } });
  expect(application.warnings.length).toBe(1);
  const refusals = [expect.objectContaining({ key: 'filter', advice: expect.stringContaining(words) })];
  expect(reconcile(undefined, application)).toMatchObject({ jobs: [], refusals });

  const sound = reconcile(undefined, readApplication({ 'Job.j': { filter: 'a' } })).contents;
  expect(reconcile(sound, application)).toMatchObject({ jobs: [{ pairs: { filter: 'a' } }], refusals });
  const stored = { ...sound.definitions[0], pairs: { filter } };
  expect(jobOf(stored).rowSteps[0].expression.text).toBe(filter);
  expect(reconcile({ ...sound, definitions: [stored] }, application)).toMatchObject({
    jobs: [{ name: 'j' }],
    refusals: [],
  });
});

test('whatever the library parses gives the same tree here', () => {
  const piece = fc.constantFrom(
    ...`a a b .a .b "x|y" 'it\\'s' \`1\` @ * .* . [ ] [0] [1:] [::-1] [*] [] [?a] [? ( ) f( f(a) , {k:a} {k: } | || && & ! == < :`.split(
      ' ',
    ),
    ' ',
  );
  const plain = ({ type, value, children }) =>
    type === 'slice' ? { type } : { type, value, children: children.map(plain) };
  const parser = new Parser();
  const theirs = (text) => {
    try {
      return plain(parser.parse(text).parsed);
    } catch {
      return undefined;
    }
  };
  const texts = fc.sample(fc.array(piece, { minLength: 2, maxLength: 7 }), { seed: 1, numRuns: 20_000 });
  const valid = texts.map((pieces) => pieces.join('')).filter(theirs);
  expect(valid.length).toBeGreaterThan(500);
  for (const text of valid) expect(plain(treeOf(text)), text).toEqual(theirs(text));
});
