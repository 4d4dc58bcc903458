import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { range } from '../../lib/core/support/iterate.js';
import { framedSnappy, hadoopSnappy, javaSnappy, maskedCrc32c } from '../support/snappy.js';
import { inChunks, read, readPath } from './helpers.js';

const RECORDS = range(9000).map((id) => `{"id":${id},"city":"Zürich"}`);
const TEXT = Buffer.from(RECORDS.join(''));
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test("the tests' checksum is CRC-32C", () => {
  // The check value of CRC-32C is e3069283. Turned right by 15 bits, that is 2507c60d.
  expect(maskedCrc32c(Buffer.from('123456789'))).toBe((0x2507c60d + 0xa282ead8) >>> 0);
});

describe.each([
  ['in the framing format', framedSnappy],
  ["in the Java library's stream", javaSnappy],
  ["in Hadoop's blocks", hadoopSnappy],
])('Snappy %s', (_name, pack) => {
  test('is read whatever the file is called, also if files were joined', async () => {
    expect((await read('part', pack(TEXT))).records).toEqual(RECORDS);
    const joined = Buffer.concat([pack(Buffer.from('{"a":1}')), pack(Buffer.from('{"a":2}'))]);
    expect((await read('part', joined)).records).toEqual(['{"a":1}', '{"a":2}']);
  });

  test('is read byte by byte from standard input', async () => {
    const openStdin = () => Readable.from(inChunks(pack(Buffer.from('k,v\na,1')), 1));
    expect((await readPath('-', { openStdin })).records).toEqual(['{"k":"a","v":1}']);
  });

  test('may hold gzip, or be in it', async () => {
    expect((await read('part', pack(gzipSync(TEXT)))).records).toEqual(RECORDS);
    expect((await read('part', gzipSync(pack(TEXT)))).records).toEqual(RECORDS);
  });

  test('that is cut off is refused', async () => {
    for (const length of [30, -1])
      await expect(read('part', pack(TEXT).subarray(0, length))).rejects.toThrow(
        'part is a Snappy file that is cut off',
      );
  });

  test('that is damaged is refused', async () => {
    await expect(read('part', pack(TEXT).fill(0xff, 500, 520))).rejects.toThrow(
      'part is a Snappy file that is damaged',
    );
  });
});

test('a changed letter fails the checksum of a frame', async () => {
  const packed = framedSnappy(TEXT);
  packed.write('B', packed.indexOf('city'));
  await expect(read('part', packed)).rejects.toThrow('a checksum is wrong');
});

test('plain chunks and padding are read', async () => {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(maskedCrc32c(Buffer.from('{}')));
  const file = Buffer.concat([hex('ff060000 734e61507059 fe020000 0000 01060000'), checksum, Buffer.from('{}')]);
  expect((await read('part', file)).records).toEqual(['{}']);
});

test('a block gives its literals and copies, and is refused if they are not as long as it says', async () => {
  // The literal "ab", and then six bytes copied from two back.
  const fileOf = (length) => hex(`000000${length} 00000006 ${length} 046162 0902`);
  expect((await read('part', fileOf('08'), { kind: 'text' })).records).toEqual(['abababab']);
  for (const length of ['07', '09'])
    await expect(read('part', fileOf(length))).rejects.toThrow('does not hold what it claims');
});

test.each([4, 9, 100])('%i zeros before JSON are not taken for Hadoop', async (count) => {
  const { records } = await read('part', Buffer.concat([Buffer.alloc(count), TEXT]));
  expect(records.slice(1)).toEqual(RECORDS);
});
