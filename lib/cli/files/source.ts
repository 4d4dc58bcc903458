import { open } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { compressionOf, GZIP } from '../../core/records/compression.js';
import { LIMITS } from '../../core/records/row.js';
import { messageOf, UserError } from '../../core/support/errors.js';
import { isSnappy, unsnappy } from './snappy.js';

const SAMPLE_BYTES = 64 * 1024;
/** How long to wait for a full sample from a pipe. A live one, such as `tail -f`, could take hours to fill it. */
const LIVE_SAMPLE_WAIT_MS = 1000;

/** An open file, or standard input. */
export interface ByteSource {
  readonly name: string;
  readonly stream: Readable;
  /** Undefined for a pipe. */
  readonly sizeBytes: number | undefined;
  fractionRead(): number | undefined;
}

/** A stream of bytes whose start has been read ahead, in order to detect its format. */
export interface SampledBytes {
  /** The first bytes. `chunks` starts with them too. */
  readonly sample: Buffer;
  /** Whether the sample is the entire input. */
  readonly isWhole: boolean;
  readonly chunks: AsyncIterable<Buffer>;
}

export async function openSource(path: string, openStdin: () => Readable = () => process.stdin): Promise<ByteSource> {
  if (path === '-') {
    return { name: 'Standard input', stream: openStdin(), sizeBytes: undefined, fractionRead: () => undefined };
  }
  const file = await open(path).catch((cause: NodeJS.ErrnoException) => {
    const problem = cause.code === 'ENOENT' ? 'does not exist' : `cannot be opened: ${messageOf(cause)}`;
    throw new UserError(`${path} ${problem}.`, { cause });
  });
  const stats = await file.stat();
  if (stats.isDirectory()) {
    await file.close();
    throw new UserError(`${path} is a folder. Name one file in it.`);
  }
  const stream = file.createReadStream();
  const sizeBytes = stats.isFile() ? stats.size : undefined;
  const fractionRead = (): number | undefined =>
    sizeBytes === undefined ? undefined : stream.bytesRead >= sizeBytes ? 1 : stream.bytesRead / sizeBytes;
  return { name: path, stream, sizeBytes, fractionRead };
}

/**
 * The source's bytes, unpacked if they are gzip or Snappy, whatever the file is called. Firehose may compress what is
 * compressed already. `onSnappy` is given the bytes of the outermost layer of Snappy, as they are read.
 */
export async function unpack(source: ByteSource, onSnappy?: (chunk: Buffer) => void): Promise<SampledBytes> {
  let bytes = await takeSample(source.stream, source);
  for (let layer = 0, see = onSnappy; layer < LIMITS.layers; layer++) {
    const { sample, chunks } = bytes;
    if (compressionOf(sample) === GZIP) {
      bytes = await takeSample(gunzip(chunks, source.name), source);
    } else if (isSnappy(sample)) {
      bytes = await takeSample(unsnappy(seenBy(see, chunks), sample, source.name), source);
      see = undefined;
    } else break;
  }
  return bytes;
}

async function* seenBy(
  see: ((chunk: Buffer) => void) | undefined,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    see?.(chunk);
    yield chunk;
  }
}

async function* gunzip(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  try {
    // A failure reaches the loop that reads the last stream, so the callback has nothing to do.
    yield* pipeline(chunks, createGunzip({ chunkSize: SAMPLE_BYTES }), () => {});
  } catch (cause) {
    const code = cause instanceof Error && 'code' in cause ? String(cause.code) : '';
    if (!code.startsWith('Z_')) throw cause;
    const problem = code === 'Z_BUF_ERROR' ? 'cut off' : `damaged (${messageOf(cause)})`;
    throw new UserError(`${name} is a gzip file that is ${problem}. Copy or export it again.`, { cause });
  }
}

export async function takeSample(input: AsyncIterable<Buffer>, source: ByteSource): Promise<SampledBytes> {
  const iterator = input[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  let next = iterator.next();
  let timer: NodeJS.Timeout | undefined;
  let deadline: Promise<undefined> | undefined;
  let isWhole = false;
  try {
    while (head.length <= SAMPLE_BYTES) {
      const result = await (deadline ? Promise.race([next, deadline]) : next);
      isWhole = result?.done === true;
      if (!result || result.done) break;
      head = Buffer.concat([head, result.value]);
      next = iterator.next();
      if (source.sizeBytes === undefined && head.includes('\n')) {
        deadline ??= new Promise((resolve) => {
          timer = setTimeout(() => resolve(undefined), LIVE_SAMPLE_WAIT_MS);
        });
      }
    }
  } finally {
    clearTimeout(timer);
  }
  // If the pending read fails, `chunks` throws the error later. Until then it must not count as an unhandled rejection.
  next.catch(() => {});
  async function* chunks(): AsyncGenerator<Buffer> {
    yield head;
    for (let result = await next; !result.done; result = await iterator.next()) yield result.value;
  }
  return { sample: head.subarray(0, SAMPLE_BYTES), isWhole, chunks: chunks() };
}
