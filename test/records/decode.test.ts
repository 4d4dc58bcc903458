import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ingest } from '../../lib/core/ingest/ingest.js';
import { compileJob } from '../../lib/core/properties/job.js';
import { decodeRecord } from '../../lib/core/records/decode.js';
import { batchesOf } from '../../lib/core/records/event.js';
import { bytesOf, record } from '../support/events.js';
import { kplAggregate, sealAggregate } from '../support/kpl.js';
import { EVERY_AGGREGATE } from '../support/naive.js';
import { check } from '../support/property.js';

const JSON_FORMAT = { type: 'json' };
const CSV = { type: 'csv', columns: ['a', 'b'], delimiter: ',' };

function rowsOf(payload, format = JSON_FORMAT) {
  return decodeRecord(
    { data: bytesOf(payload).toString('base64'), partitionKey: 'outer', arrivalMs: 7 },
    { format, code: {} },
  ).items;
}

/** Each row's value, or the kind of its fault. */
const decode = (payload, format) => rowsOf(payload, format).map((row) => row.value ?? row.kind);
const [A, B] = [{ a: 1 }, { a: '}{"\n' }];
const [a, b] = [A, B].map((value) => JSON.stringify(value));
const latin1 = (text) => Buffer.from(text, 'latin1');
const logs = (messageType, messages) =>
  gzipSync(
    JSON.stringify({
      messageType,
      logEvents: messages.map((message, n) => ({ id: `${n}`, timestamp: 100 + n, message })),
    }),
  );

test.each([
  ['lines', `${a}\r\n\r\n${b}\n`],
  ['an array', `[${a},${b}]`],
  ['back to back', a + b],
  ['pretty-printed', JSON.stringify(A, null, 2) + JSON.stringify([B], null, '\t')],
  ['a byte-order mark', `\uFEFF${a}\n${b}`],
  ['UTF-16', Buffer.from(`\uFEFF${a}\n${b}`, 'utf16le')],
  ['gzip', gzipSync(`${a}\n${b}`)],
  ['KPL', kplAggregate([a, b])],
  ['gzip in KPL', kplAggregate([gzipSync(a), b])],
  ['CloudWatch Logs', logs('DATA_MESSAGE', [a, `${b}\n`])],
])('%s needs no setting', (_, payload) => expect(decode(payload)).toEqual([A, B]));

test.each([
  ['text', 'oops'],
  ['a cut-off object', '{"a":'],
  ['a cut-off list', '{"a":[1,'],
  ['a cut-off string', '{"a":"x'],
  ['a stray bracket', '}'],
  ['a bare value', '42'],
  ['bad syntax', '{a:1}'],
  ['invalid UTF-8', '{"a":"\xff"}'],
  ['a broken value with objects on lines of their own', '{"items":[\n  {"a":5},\n  {"a":6}\n],"note":None}'],
  ['a broken pretty-printed value', '{\n  "a": [\n    {"a": 2},\n  ]\n}'],
])('%s rejects its own line only', (_, bad) => {
  expect(decode(latin1(`${a}\n${bad}\n${b}\n${a}`))).toEqual([A, 'malformed', B, A]);
});

test('an empty record, an element that is no object and broken gzip are rejected', () => {
  expect([decode(' '), decode(`[${a},7]`), decode(kplAggregate([gzipSync(a).subarray(0, 12), a]))]).toEqual([
    ['malformed'],
    [A, 'malformed'],
    ['malformed', A],
  ]);
});

test('a KPL aggregate gives its inner partition keys, and with a bad digest is a plain record', () => {
  const aggregate = kplAggregate([a, a]);
  expect(rowsOf(aggregate).map(({ partitionKey }) => partitionKey)).toEqual(['key-0', 'key-1']);
  aggregate[aggregate.length - 1] ^= 1;
  expect(new Set(decode(aggregate))).toEqual(new Set(['malformed']));
});

test('log events have their own time, text is a line, and a probe is nothing', () => {
  expect(
    rowsOf(logs('DATA_MESSAGE', ['START 1\n', a])).map(({ value, defaultTimeMs }) => [value, defaultTimeMs]),
  ).toEqual([
    [{ line: 'START 1' }, 100],
    [A, 101],
  ]);
  expect(decode(logs('CONTROL_MESSAGE', ['checking']))).toEqual([]);
});

test('text gives a row for each line', () => {
  expect(decode(latin1('\xef\xbb\xbfone\r\n\xff\ntwo \xef\xbf\xbd\n'), { type: 'text' })).toEqual([
    { line: 'one' },
    'malformed',
    { line: 'two \uFFFD' },
  ]);
});

test('csv has named columns, and only a bad line is rejected', () => {
  expect(decode('a,b\n007,12.50\r\n"x,\ny",\n', CSV)).toEqual([
    { a: '007', b: 12.5 },
    { a: 'x,\ny', b: null },
  ]);
  expect(decode('1,2\n1,2,3\n"open,1\n3,4', CSV)).toEqual([{ a: 1, b: 2 }, 'malformed', 'malformed', { a: 3, b: 4 }]);
});

test.each([
  ['inflated size', () => gzipSync(Buffer.alloc(17 * 2 ** 20, ' '))],
  [
    'inflated size over a whole aggregate',
    () => kplAggregate(Array(3).fill(gzipSync(`${a}${' '.repeat(6 * 2 ** 20)}`))),
  ],
  ['layers', () => [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), Buffer.from(a))],
  ['nesting', () => `${'{"a":'.repeat(101)}1${'}'.repeat(101)}`],
  ['unclosed nesting', () => '['.repeat(1e6)],
  ['objects in a value', () => `{"a":[${'{},'.repeat(1e6)}{}]}`],
  ['rows in an array', () => `[${'{},'.repeat(250_000)}{}]`],
  ['rows in lines', () => '{}\n'.repeat(250_001)],
])('past the limit on %s, the record is rejected', (_, make) => expect(decode(make())).toEqual(['too-large']));

function workFor(payload, pairs, format = JSON_FORMAT) {
  const [{ records }] = batchesOf({ Records: [record(1, payload)] }, [{ kind: 'kinesis' }]);
  const assignments = [{ job: compileJob('j', pairs, { input: format }), skip: 0, replayed: 0 }];
  return [...new Ingest({ input: 'input', code: {}, assignments }).chunksOf(records)].flatMap(({ work }) => work);
}

test('explode is bounded in rows and in text, and a bad element rejects only its own row', () => {
  const kinds = (payload, pairs) =>
    workFor(payload, pairs).flatMap(
      ({ rejected, rows }) => rejected?.map(({ kind, row }) => `${kind} ${row}`) ?? rows.length,
    );
  const numbers = Array(2000).fill(1);
  expect(kinds({ numbers }, { 'explode.x': 'numbers', 'explode.y': 'numbers' })).toEqual(['too-large 0']);
  expect(kinds({ numbers, k: 'k'.repeat(60_000) }, { 'explode.x': 'numbers', key: 'k' })).toEqual(['too-large 0']);
  const line = 'word '.repeat(100_000);
  expect(kinds({ line }, { 'explode.word': 'words(line)', 'aggregate.first': 'first(line)' })).toEqual(['too-large 0']);
  expect(kinds({ line }, { 'explode.word': 'words(line)', key: 'word' })).toEqual([100_000]);
  const nested = { 'explode.a': 'a', 'explode.b': 'a.b', 'explode.__proto__': 'b', filter: '__proto__ == `1`' };
  expect(kinds({ a: [{ b: [[1, 2], [1]] }, { b: [[1]] }] }, nested)).toEqual([3]);
  expect(
    kinds({ items: [{ v: 1 }, { v: 'x' }, { v: 2 }] }, { 'explode.item': 'items', 'aggregate.sum': 'sum(item.v)' }),
  ).toEqual([2, 'bad-value 1']);
  expect([kinds({ items: 5 }, { 'explode.item': 'items' }), kinds({}, { 'explode.item': 'items' })]).toEqual([
    ['bad-value 0'],
    [],
  ]);
});

test('no bytes make decoding or folding throw, and each fault is one that was foreseen', () => {
  const fragment = fc.constantFrom(...'{}[]",:\\\n ', '"v"', '"t"', '1e999', '9007199254740993', '\ud800', 'null', a);
  const row = fc
    .record({ v: fc.jsonValue(), t: fc.oneof(fc.jsonValue(), fc.integer()), k: fc.jsonValue() })
    .map((value) => JSON.stringify(value));
  const bare = fc
    .oneof(
      fc.uint8Array(),
      fc.array(fragment, { size: 'medium' }).map((parts) => parts.join('')),
      row,
    )
    .map(bytesOf);
  const damaged = fc.tuple(bare, fc.nat(), fc.nat(255)).map(([bytes, index, value]) =>
    kplAggregate([bytes])
      .subarray(4, -16)
      .map((byte, at, all) => (at === index % all.length ? value : byte)),
  );
  const payload = fc.oneof(
    bare,
    bare.map((bytes) => gzipSync(bytes)),
    fc.oneof(bare, damaged).map(sealAggregate),
    bare.map((bytes) => logs('DATA_MESSAGE', [`${bytes}`])),
  );
  const pairs = {
    key: 'k, lower(line)',
    time: 't || `0`',
    'window.type': 'session',
    'window.gap': '1s',
    ...EVERY_AGGREGATE,
  };
  check(
    fc.property(payload, fc.constantFrom(JSON_FORMAT, { type: 'text' }, CSV), (bytes, format) => {
      const work = workFor(bytes, pairs, format);
      for (const delta of work.filter(({ rows }) => rows))
        expect(delta.after(undefined).states.get('_rows')).toBe(delta.rows.length);
      const rejected = work.flatMap(({ rejected = [] }) => rejected);
      expect(rejected.filter(({ kind }) => kind === 'internal-error')).toEqual([]);
      const reasons = rejected.map(({ reason }) => reason);
      expect(reasons.filter((reason) => /Cannot read|is not a function|call stack/.test(reason))).toEqual([]);
    }),
    3000,
  );
});

test('the quick path for a plain record agrees with the general one', () => {
  const number = fc.oneof(fc.stringMatching(/^-?[1-9]\d{0,18}(\.\d{1,18})?([eE]-?\d{1,3})?$/), fc.constant('1e400'));
  const deep = fc.integer({ min: 95, max: 105 }).map((depth) => '['.repeat(depth) + ']'.repeat(depth));
  const value = fc.oneof(number, deep, fc.json({ stringUnit: 'binary' }), fc.string());
  check(
    fc.property(value, fc.constantFrom('', '\n', ' {}', 'x'), (text, tail) => {
      // A space in front keeps the record off the quick path.
      expect(rowsOf(`{"v":${text}}${tail}`)).toEqual(rowsOf(` {"v":${text}}${tail}`));
    }),
    2000,
  );
});

test('neighbours that share a position share its limits, and a heavy position is taken one job at a time', () => {
  const keyed = gzipSync(Array.from({ length: 100_000 }, (_, k) => `{"k":${k}}`).join('\n'));
  const Records = [record(1, a), record(2, keyed), record(2, keyed), record(2, keyed), record(3, a)];
  const [{ records }] = batchesOf({ Records }, [{ kind: 'kinesis' }]);
  const assignments = ['x', 'y'].map((name) => ({
    job: compileJob(name, { key: 'k' }, { input: JSON_FORMAT }),
    skip: 0,
    replayed: 0,
  }));
  const chunks = [];
  for (const chunk of new Ingest({ input: 'input', code: {}, assignments }).chunksOf(records)) {
    const rows = chunk.work.reduce((total, { rowCount = 0 }) => total + rowCount, 0);
    chunks.push([
      chunk.records.length,
      [...new Set(chunk.work.map(({ job }) => job.name))].join(),
      rows,
      chunk.work.filter(({ rejected }) => rejected).length,
    ]);
  }
  expect(chunks).toEqual([
    [1, 'x,y', 200_002, 1],
    [3, 'y', 200_000, 1],
    [1, 'x,y', 2, 0],
  ]);
});
