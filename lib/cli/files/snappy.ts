import { uncompress } from 'snappyjs';
import { messageOf, UserError } from '../../core/support/errors.js';

// Snappy compresses blocks, and there are three ways to put those in a file: its own framing format, the stream of the
// Java library, and Hadoop's.

const FRAMED_HEADER = Buffer.from('\xff\x06\0\0sNaPpY', 'latin1');
const JAVA_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
/** The magic and two version numbers. */
const JAVA_HEADER_BYTES = 16;
const CHUNK = { compressed: 0, plain: 1, firstSkippable: 0x80 };
/** Writers use 32 to 256 KiB. The limit keeps a damaged length from filling the memory. */
const MAX_BLOCK_BYTES = 64 * 1024 * 1024;
/** Three bytes of a block give at most 64. */
const MAX_RATIO = 22;

const CRC32C_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  return crc;
});

type Framing = (reader: ByteReader) => AsyncGenerator<Buffer>;

class SnappyFault extends Error {}

/** Takes exact numbers of bytes from chunks of any size. */
class ByteReader {
  private readonly iterator: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** Gives fewer only at the end of the input. */
  async peek(count: number): Promise<Buffer> {
    const parts = [this.held];
    for (let length = this.held.length; length < count; ) {
      const next = await this.iterator.next();
      if (next.done) break;
      parts.push(next.value);
      length += next.value.length;
    }
    if (parts.length > 1) this.held = Buffer.concat(parts);
    return this.held.subarray(0, count);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.peek(count);
    if (bytes.length < count) throw new SnappyFault('cut off');
    this.held = this.held.subarray(bytes.length);
    return bytes;
  }

  async isAtEnd(): Promise<boolean> {
    return (await this.peek(1)).length === 0;
  }
}

export function isSnappy(sample: Buffer): boolean {
  return framingOf(sample) !== undefined;
}

/** The contents of a file that `isSnappy`. */
export async function* unsnappy(chunks: AsyncIterable<Buffer>, sample: Buffer, name: string): AsyncGenerator<Buffer> {
  try {
    yield* framingOf(sample)?.(new ByteReader(chunks)) ?? chunks;
  } catch (cause) {
    if (!(cause instanceof SnappyFault)) throw cause;
    throw new UserError(`${name} is a Snappy file that is ${cause.message}. Copy or export it again.`, { cause });
  }
}

function framingOf(sample: Buffer): Framing | undefined {
  if (sample.subarray(0, FRAMED_HEADER.length).equals(FRAMED_HEADER)) return readFramed;
  if (sample.subarray(0, JAVA_MAGIC.length).equals(JAVA_MAGIC)) return readJavaStream;
  return startsLikeHadoop(sample) ? readHadoop : undefined;
}

/** It has no signature, but starts with three lengths that must fit each other, and then with a literal. */
function startsLikeHadoop(sample: Buffer): boolean {
  if (sample.length < 11) return false;
  const [groupBytes, packedBytes] = [sample.readUInt32BE(0), sample.readUInt32BE(4)];
  const { length, next } = declaredLength(sample.subarray(8));
  const fits = length > 0 && length <= groupBytes && length <= packedBytes * MAX_RATIO;
  return fits && groupBytes <= MAX_BLOCK_BYTES && packedBytes <= 32 + length * 1.2 && (sample[8 + next] ?? 1) % 4 === 0;
}

/** A block starts with the length of its contents, seven bits to a byte. */
function declaredLength(block: Buffer): { length: number; next: number } {
  let length = 0;
  for (const [index, byte] of block.subarray(0, 4).entries()) {
    length += (byte & 0x7f) << (7 * index);
    if (byte < 0x80) return { length, next: index + 1 };
  }
  return { length: Infinity, next: 0 };
}

async function* readFramed(reader: ByteReader): AsyncGenerator<Buffer> {
  while (!(await reader.isAtEnd())) {
    const header = await reader.take(4);
    const [type, body] = [header.readUInt8(), await reader.take(header.readUIntLE(1, 3))];
    if (type >= CHUNK.firstSkippable) continue;
    if (type > CHUNK.plain || body.length < 4) throw damaged('a chunk is of no known kind');
    const contents = type === CHUNK.compressed ? contentsOf(body.subarray(4)) : body.subarray(4);
    if (maskedChecksum(contents) !== body.readUInt32LE()) throw damaged('a checksum is wrong');
    yield contents;
  }
}

async function* readJavaStream(reader: ByteReader): AsyncGenerator<Buffer> {
  while (!(await reader.isAtEnd())) {
    // Streams that were joined each have a header.
    if ((await reader.peek(JAVA_MAGIC.length)).equals(JAVA_MAGIC)) await reader.take(JAVA_HEADER_BYTES);
    else yield await nextBlock(reader);
  }
}

/** Each group is the length of its contents, and then as many blocks as it takes to give them. */
async function* readHadoop(reader: ByteReader): AsyncGenerator<Buffer> {
  while (!(await reader.isAtEnd())) {
    for (let remaining = await nextLength(reader); remaining > 0; ) {
      const contents = await nextBlock(reader);
      remaining -= contents.length;
      if (remaining < 0) throw damaged('a block is longer than its group');
      yield contents;
    }
  }
}

async function nextBlock(reader: ByteReader): Promise<Buffer> {
  return contentsOf(await reader.take(await nextLength(reader)));
}

async function nextLength(reader: ByteReader): Promise<number> {
  const length = (await reader.take(4)).readUInt32BE();
  if (length > MAX_BLOCK_BYTES) throw damaged(`a block claims ${length} bytes`);
  return length;
}

function contentsOf(block: Buffer): Buffer {
  const { length, next } = declaredLength(block);
  // The library does not check this, and would pad the contents with zeros or drop their end.
  if (length !== lengthOfElements(block, next)) throw damaged('a block does not hold what it claims');
  try {
    return uncompress(block, MAX_BLOCK_BYTES);
  } catch (error) {
    throw damaged(messageOf(error));
  }
}

/** Adds up a block's literals and copies. NaN if the last of them runs past its end. */
function lengthOfElements(block: Buffer, start: number): number {
  let [index, total] = [start, 0];
  while (index < block.length) {
    const tag = block[index++] ?? 0;
    const [kind, size] = [tag & 3, tag >>> 2];
    if (kind > 0) {
      total += kind === 1 ? (size & 7) + 4 : size + 1;
      index += kind === 3 ? 4 : kind;
      continue;
    }
    const sizeBytes = Math.max(0, size - 59);
    if (index + sizeBytes > block.length) return Number.NaN;
    const literalBytes = (sizeBytes > 0 ? block.readUIntLE(index, sizeBytes) : size) + 1;
    total += literalBytes;
    index += sizeBytes + literalBytes;
  }
  return index === block.length ? total : Number.NaN;
}

function maskedChecksum(bytes: Buffer): number {
  let crc = -1;
  for (let index = 0; index < bytes.length; index++)
    crc = (CRC32C_TABLE[(crc ^ (bytes[index] ?? 0)) & 0xff] ?? 0) ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

function damaged(reason: string): SnappyFault {
  return new SnappyFault(`damaged (${reason})`);
}
