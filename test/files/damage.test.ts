import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { splitJson } from '../../lib/cli/files/json.js';
import { decodeRecord } from '../../lib/core/records/decode.js';
import { range } from '../../lib/core/support/iterate.js';
import { jsonLines, settings, windrow } from '../support/cli.js';
import { logMessage } from '../support/producers.js';
import { check } from '../support/property.js';
import { collect, inChunks, read, save } from './helpers.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const orderOf = (id) => ({
  id,
  at: '2026-01-05T10:00:00Z',
  user: { id: -1, name: 'a "b" {c}' },
  items: [{ id: -2 }, { id: -3 }, { id: -4 }],
  last: { ok: true },
});
const order = (id, indent) => JSON.stringify(orderOf(id), null, indent);
const flat = (id) => `{"id":${id},"shop":"north"}`;

/** The `id` of each row that a job would count, and how many rejects there would be. */
function outcomeOf(records) {
  const items = records.flatMap(
    (bytes) => decodeRecord({ data: bytes.toString('base64') }, { format: { type: 'json' }, code: {} }).items,
  );
  const ids = items.filter(({ value }) => value).map(({ value }) => value.id);
  return { ids, rejects: items.length - ids.length };
}

async function split(text, size = 65_536) {
  const [records, notices] = [[], []];
  for await (const page of splitJson(inChunks(latin1(text), size), false, (notice) => notices.push(notice)))
    records.push(...page);
  return { ...outcomeOf(records), records, notices };
}

const DAMAGE = {
  'a stray quote': (text) => text.replace('T10', 'T"10'),
  'a lost quote': (text) => text.replace('00Z"', '00Z'),
  'a lost opening brace': (text) => text.slice(1),
  'a lost closing brace': (text) => text.slice(0, -1),
  'a doubled opening brace': (text) => text.replace('"user":', '"user":{'),
  'a lost bracket': (text) => text.replace('[', ''),
  'a bare word': (text) => text.replace('true', 'True'),
  'binary junk': (text) => text.replace('"user":', '\0\x01\xfe"\x7f'),
  'invalid UTF-8': (text) => text.replace('"b', '"\xff\xfe'),
  'single quotes': (text) => text.replaceAll('"', "'"),
  'JSON in a text, without escapes': (text) => text.replace('2026', 'got {"id":-5} at 2026'),
};

describe.each([
  ['back to back', '', 0],
  ['with spaces', ' ', 0],
  ['with commas', ',', 0],
  ['on lines', '\n', 0],
  ['pretty-printed and back to back', '', 2],
])('among objects %s', (_name, gap, indent) => {
  const idsBut = (lost) => range(5).filter((id) => id !== lost);
  const fileWith = (damaged, damage) =>
    range(5)
      .map((id) => (id === damaged ? damage(order(id, indent)) : order(id, indent)))
      .join(gap);

  test.each(Object.entries(DAMAGE))('%s rejects only its object', async (_damage, damage) => {
    for (const damaged of [0, 2, 4]) {
      const { ids, rejects } = await split(fileWith(damaged, damage));
      expect(ids, `in object ${damaged}`).toEqual(idsBut(damaged));
      expect(rejects).toBeGreaterThan(0);
    }
  });

  test('one that is cut off anywhere is the only one rejected', async () => {
    for (const damaged of [0, 2, 4])
      for (let length = 1; length < order(0, indent).length; length++) {
        const text = fileWith(damaged, (whole) => whole.slice(0, length));
        expect(await split(text), text).toMatchObject({ ids: idsBut(damaged), rejects: 1 });
      }
  });
});

test('of 5,000 objects in a file, the damaged ones are each one reject, with their bytes', async () => {
  const damaged = new Map([
    [10, '{"id":10,"shop":"no"rth"}'],
    [11, '{"id":11,"sh'],
    [12, '{"id":12,"shop":"nor'],
    [4000, '{"id":4000,"shop":"no"rth"}'],
  ]);
  const texts = range(5000).map((id) => damaged.get(id) ?? flat(id));
  const { records, bytes } = await read('part', texts.join(''));
  expect(records).toEqual(texts);
  expect(outcomeOf(bytes)).toEqual({ ids: range(5000).filter((id) => !damaged.has(id)), rejects: 4 });
});

test.each(['\0', '\x1e', '|', ';', '\\n', 'null', '"', '}', ']', '[', ' and ', '\0'.repeat(5000), '\xff\xfe\x01'])(
  'whatever stands between objects, they all count: %#',
  async (gap) => {
    const { bytes } = await read('part', latin1(range(5).map(flat).join(gap)));
    expect(outcomeOf(bytes)).toEqual({ ids: range(5), rejects: 4 });
  },
);

test.each(['\x1e', '\x01\x02\n\x03', 'junk', 'th"}', '3},"items":[{"id":-1},{"id":-2}]}'])(
  'a file that starts with %j is still JSON',
  async (start) => {
    const { kind, bytes } = await read('part', start + range(9).map(flat).join(''), { fields: ['id'] });
    expect([kind, outcomeOf(bytes).ids]).toEqual(['json', range(9)]);
  },
);

test('random junk between objects loses none, and no chunk size changes the records', async () => {
  const junk = fc.uint8Array({ maxLength: 30 }).map((bytes) => `\x01${Buffer.from(bytes).toString('latin1')}\x02`);
  const gaps = fc.array(fc.oneof(fc.constant(''), junk), { minLength: 1, maxLength: 6 });
  const property = fc.asyncProperty(gaps, fc.integer({ min: 1, max: 90 }), async (between, size) => {
    const text = between.map((gap, id) => order(id) + gap).join('');
    const { ids, records } = await split(text);
    expect(ids).toEqual(range(between.length));
    expect((await split(text, size)).records).toEqual(records);
  });
  await check(property);
});

test('whatever is cut out or put in, no byte is lost, and no chunk size changes the records', async () => {
  const edit = fc.tuple(
    fc.nat(600),
    fc.nat(40),
    fc.constantFrom('', '"', '{', '}', '[', ']', ',', '\n', '\n ', '\\', 'x'),
  );
  const layout = fc.tuple(fc.constantFrom('', ',', '\n'), fc.constantFrom(0, 1));
  const size = fc.integer({ min: 1, max: 90 });
  const property = fc.asyncProperty(
    fc.array(edit, { maxLength: 4 }),
    layout,
    size,
    async (edits, [gap, indent], bytes) => {
      const whole = range(5).map((id) => order(id, indent));
      const text = edits.reduce((old, [at, cut, put]) => old.slice(0, at) + put + old.slice(at + cut), whole.join(gap));
      const { records } = await split(text);
      const essence = (some) => some.replace(/[\s,[\]]/g, '');
      expect(essence(records.join(''))).toBe(essence(text));
      expect((await split(text, bytes)).records).toEqual(records);
    },
  );
  await check(property);
});

describe('an object that could be nested in the damage', () => {
  test('counts with a notice if it has the fields of a row', async () => {
    const { ids, notices } = await split(`${flat(0)}{"id":1,"shop":${flat(2)}${flat(3)}`);
    expect([ids, notices]).toEqual([[0, 2, 3], [expect.stringContaining('could have been nested')]]);
  });

  test('is rejected with it if good rows nest such objects too', async () => {
    const post = (id, parent) => `{"id":${id},"parent":${parent}}`;
    const text = post(0, post(-1, null)) + post(1, post(-2, null)).slice(0, -1) + post(2, null);
    expect(await split(text)).toMatchObject({ ids: [0, 2], rejects: 1, notices: [] });
  });
});

test('a line that lost no object stays one record, so that a backfill that was begun can go on', async () => {
  const lines = [`${flat(0)},${flat(1)}, ${flat(2)}`, `${flat(3)},`, `,${flat(4)}`, `${flat(5)} x`, `got ${flat(6)}`];
  expect(await collect(splitJson(inChunks(lines.join('\n'), 7), false))).toEqual(lines);
});

test.each([
  ['objects that never close', '{"a":'],
  ['lines that never close', '{"a":[\n'],
  ['stray quotes', '{"a":"b"c"}'],
  ['junk between objects', '{"a":1}x'],
  ['commas and damage', '{"a":1},{"a":1},{"a",'],
])('the work grows in step with a file of %s', async (_name, part) => {
  const stepsFor = async (count) => {
    const steps = vi.spyOn(String.prototype, 'charCodeAt');
    try {
      await collect(splitJson(inChunks(part.repeat(count), 65_536), false));
      return steps.mock.calls.length;
    } finally {
      steps.mockRestore();
    }
  };
  const few = await stepsFor(100);
  expect(few).toBeGreaterThan(100);
  expect(await stepsFor(800)).toBeLessThan(10 * few);
});

describe.each([
  [{}, (n) => JSON.stringify({ n })],
  [{ format: 'text' }, (n) => `line ${n}`],
  [{ format: 'csv', 'format.columns': 'k,n' }, (n) => `a,${n}`],
])('in one line of CloudWatch Logs messages, for the input %j', (format, eventOf) => {
  const message = logMessage([1, 2, 3].map(eventOf));
  const groups = {
    InputStream0: { ...format, 'format.envelope': 'cloudwatch-logs' },
    'Job.j': { 'aggregate.n': 'count' },
  };

  test.each([5, message.indexOf('[{') + 1, message.indexOf('},{') + 1, message.length - 9, message.length - 1])(
    'one that is cut after %i bytes is one reject',
    async (length) => {
      for (const position of [0, 1, 2]) {
        const path = save('logs', [message, message].toSpliced(position, 0, message.slice(0, length)).join(''));
        const { stdout, stderr } = await windrow(['run', path, '--format', 'jsonl', ...settings(groups)]);
        expect(jsonLines(stdout)).toMatchObject([{ rows: 6 }]);
        expect(stderr).toContain('malformed: 1 row');
      }
    },
  );
});

test('a long line of objects with commas is split into records that fit a stream', async () => {
  const { ids, records } = await split(range(50_000).map(flat).join(','));
  expect(ids.join()).toBe(range(50_000).join());
  expect(Math.max(...records.map(({ length }) => length))).toBeLessThan(1_000_000);
});
