import { createHash } from 'node:crypto';
import { BIGINT, BYTES, INT, isInteger, STRING } from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import type { Node } from '../../tree.js';
import { misfit, type SqlNumber, type Value } from '../../values.js';
import { choosing, fixed, prepared, type TypedFunction, type TypedTable, typeAt } from '../define.js';
import { toBigInt } from '../numbers.js';

interface Charset {
  encode(text: string): Buffer;
  decode(bytes: Buffer): string;
}

const bigEndian = (text: string): Buffer => Buffer.from(text, 'utf16le').swap16();
const within = (others: RegExp) => (text: string) => Buffer.from(text.replace(others, '?'), 'latin1');
const utf16 = (order: string) => (bytes: Buffer) => new TextDecoder(`utf-16${order}`).decode(bytes);

const CHARSETS = new Map<string, Charset>([
  ['UTF-8', { encode: (text) => Buffer.from(text), decode: (bytes) => bytes.toString() }],
  ['ISO-8859-1', { encode: within(/[^\0-\xff]/gu), decode: (bytes) => bytes.toString('latin1') }],
  [
    'US-ASCII',
    { encode: within(/[^\0-\x7f]/gu), decode: (bytes) => bytes.toString('latin1').replace(/[\x80-\xff]/g, '\ufffd') },
  ],
  ['UTF-16LE', { encode: (text) => Buffer.from(text, 'utf16le'), decode: utf16('le') }],
  ['UTF-16BE', { encode: bigEndian, decode: utf16('be') }],
  [
    'UTF-16',
    {
      encode: (text) => bigEndian(text && `\ufeff${text}`),
      decode: (bytes) => utf16(bytes[0] === 0xff ? 'le' : 'be')(bytes),
    },
  ],
]);

function charsetOf(node: Node): Charset {
  const charset = CHARSETS.get(
    constantText(node, 1, "'UTF-8'")
      .toUpperCase()
      .replace(/^UTF(?!-)/, 'UTF-'),
  );
  if (charset) return charset;
  throw new SqlError(`give one of ${[...CHARSETS.keys()].join(', ')}`, argumentOf(node, 1).at);
}

/** It takes text, as UTF-8, or bytes. */
function ofBytes(compute: (bytes: Buffer) => Value): TypedFunction {
  return choosing(1, 1, (node) => {
    const isBytes = typeAt(node, 0).kind === 'BYTES';
    return fixed([isBytes ? BYTES : STRING], STRING, (given) =>
      compute(Buffer.from(given, isBytes ? 'latin1' : 'utf8')),
    ).choose(node);
  });
}

function hash(algorithm: string): TypedFunction {
  return ofBytes((bytes) => createHash(algorithm).update(bytes).digest('hex'));
}

/** A negative number is written as its 64 bits. */
function inBase(base: number): TypedFunction {
  return fixed([BIGINT], STRING, (value: SqlNumber) =>
    BigInt.asUintN(64, toBigInt(value)).toString(base).toUpperCase(),
  );
}

/** As in Flink, an odd first digit gives a zero. */
function unhex(text: string): Value {
  return /^[\da-f]*$/i.test(text)
    ? Buffer.from(text.length % 2 ? `00${text.slice(1)}` : text, 'hex').toString('latin1')
    : null;
}

function fromBase64(text: string): string {
  if (!/^[A-Za-z\d+/]*={0,2}$/.test(text) || text.length % 4 === 1) throw misfit(text, 'base64');
  return Buffer.from(text, 'base64').toString();
}

export const ENCODINGS: TypedTable = {
  md5: hash('md5'),
  sha1: hash('sha1'),
  sha224: hash('sha224'),
  sha256: hash('sha256'),
  sha384: hash('sha384'),
  sha512: hash('sha512'),
  sha2: fixed([STRING, INT], STRING, (text, bits) => {
    if (![224, 256, 384, 512].includes(bits)) throw misfit(bits, '224, 256, 384 or 512');
    return createHash(`sha${bits}`).update(text).digest('hex');
  }),
  to_base64: ofBytes((bytes) => bytes.toString('base64')),
  from_base64: fixed([STRING], STRING, fromBase64),
  bin: inBase(2),
  hex: choosing(1, 1, (node) =>
    (isInteger(typeAt(node, 0)) ? inBase(16) : ofBytes((bytes) => bytes.toString('hex').toUpperCase())).choose(node),
  ),
  unhex: fixed([STRING], BYTES, unhex),
  encode: prepared([STRING, STRING], BYTES, (node) => {
    const { encode } = charsetOf(node);
    return (text) => encode(text).toString('latin1');
  }),
  decode: prepared([BYTES, STRING], STRING, (node) => {
    const { decode } = charsetOf(node);
    return (bytes) => decode(Buffer.from(bytes, 'latin1'));
  }),
  // The first byte of UTF-8, with Java's sign.
  ascii: fixed([STRING], INT, (text) => (text === '' ? 0 : Buffer.from(text.slice(0, 2)).readInt8())),
  chr: fixed([BIGINT], STRING, (code) => (code < 0 ? '' : String.fromCharCode(Number(toBigInt(code) % 256n)))),
};
