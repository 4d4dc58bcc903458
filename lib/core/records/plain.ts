import { type JsonObject, type Parsed, parseJson } from '../values/json.js';
import { LIMITS } from './row.js';

const SCRATCH_BYTES = 48 * 1024;
const scratch = Buffer.allocUnsafe(SCRATCH_BYTES);

/**
 * A fast path for the most common record: one small JSON object, with no wrapper and no invalid bytes. Returns undefined
 * for any other record. A property test checks that it agrees with the general decoder.
 */
export function readPlainRecord(data: Buffer | string): Parsed<JsonObject> | undefined {
  if (data.length > SCRATCH_BYTES) return undefined;
  const text = typeof data === 'string' ? scratch.toString('utf8', 0, scratch.write(data, 'base64')) : data.toString();
  if (text[0] !== '{' || text.includes('\ufffd') || mayNestTooDeep(text)) return undefined;
  try {
    return parseJson(text) as Parsed<JsonObject>;
  } catch {
    return undefined;
  }
}

function mayNestTooDeep(text: string): boolean {
  return text.length > 2 * LIMITS.nesting && (text.match(/[[{]/g)?.length ?? 0) > LIMITS.nesting;
}
