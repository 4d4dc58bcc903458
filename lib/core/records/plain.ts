import type { JsonObject } from '../values/json.js';
import { LIMITS } from './row.js';

const SCRATCH_BYTES = 48 * 1024;
const scratch = Buffer.allocUnsafe(SCRATCH_BYTES);

/**
 * A fast path for the most common record: one small JSON object, with no compression, invalid bytes or long numbers.
 * Returns undefined for any other record. A property test checks that it agrees with the general decoder.
 */
export function readPlainRecord(data: Buffer | string): JsonObject | undefined {
  if (data.length > SCRATCH_BYTES) return undefined;
  const bytes = typeof data === 'string' ? scratch : data;
  const length = typeof data === 'string' ? scratch.write(data, 'base64') : data.length;
  if (length === 0 || !isPlain(bytes, length)) return undefined;
  try {
    return JSON.parse(bytes.toString('latin1', 0, length));
  } catch {
    return undefined;
  }
}

/** Whether the bytes are ASCII that starts with `{` and has few brackets, no run of 16 digits and no exponent. */
function isPlain(bytes: Uint8Array, length: number): boolean {
  let digits = 0;
  let brackets = 0;
  for (let index = 0; index < length; index++) {
    const byte = bytes[index] ?? 0;
    // From `.` to `9`.
    if (byte <= 0x39 && byte >= 0x2e) {
      if (++digits === 16) return false;
      continue;
    }
    // This bit turns `E` into `e`, and `[` into `{`.
    const lower = byte | 0x20;
    if (lower >= 0x7b ? byte > 0x7f || ++brackets > LIMITS.nesting : lower === 0x65 && digits > 0) return false;
    digits = 0;
  }
  return bytes[0] === 0x7b;
}
