import type { FileHandle } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { openTemporary } from './temporary.js';

const MEMORY_BYTES = 16 * 1024 * 1024;
const READ_BYTES = 64 * 1024;

/** Bytes that are written once and then read any number of times. What does not fit in memory goes to a temporary file. */
export class Spool {
  sizeBytes = 0;
  private readonly start: Buffer[] = [];
  private rest: FileHandle | undefined;

  async write(chunk: Buffer): Promise<void> {
    this.sizeBytes += chunk.length;
    if (this.sizeBytes <= MEMORY_BYTES) return void this.start.push(chunk);
    this.rest ??= await openTemporary();
    await this.rest.appendFile(chunk);
  }

  read(): Readable {
    return Readable.from(this.chunks(), { objectMode: false });
  }

  async close(): Promise<void> {
    await this.rest?.close();
  }

  private async *chunks(): AsyncGenerator<Buffer> {
    yield* this.start;
    for (let position = 0; this.rest; ) {
      const { buffer, bytesRead } = await this.rest.read(Buffer.allocUnsafe(READ_BYTES), 0, READ_BYTES, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
}
