import { UserError } from '../../core/support/errors.js';

/** Far above any stream's limit. It stops a file without line breaks from filling the memory. */
export const MAX_RECORD_BYTES = 32 * 1024 * 1024;
export const LINE_END = /\r\n|\n|\r/;

export function tooLong(line: number): UserError {
  return new UserError(`The record on line ${line} is over ${MAX_RECORD_BYTES / 2 ** 20} MiB, too large for a stream.`);
}

export function countLineEnds(text: string): number {
  return text.split(text.includes('\r') ? LINE_END : '\n').length - 1;
}

export function isBlank(line: Buffer): boolean {
  return (line[0] ?? 0) <= 0x20 && line.every((byte) => byte === 0x20 || byte === 0x09);
}

/** Quotes and shortens text for use in a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

/** Yields each chunk's lines, without their endings. Latin-1 is used because it preserves every byte. */
export async function* splitLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  let unfinished = '';
  let endedInReturn = false;
  let lineCount = 0;
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    const lines = chunk.toString('latin1', endedInReturn && chunk[0] === 0x0a ? 1 : 0).split(LINE_END);
    endedInReturn = chunk.at(-1) === 0x0d;
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    lineCount += lines.length;
    yield lines.map((line) => Buffer.from(line, 'latin1'));
    if (unfinished.length > MAX_RECORD_BYTES) throw tooLong(lineCount + 1);
  }
  if (unfinished) yield [Buffer.from(unfinished, 'latin1')];
}
