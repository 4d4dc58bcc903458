import { type Chunk, Ingest } from '../../core/ingest/ingest.js';
import type { StoredJob } from '../../core/jobs/job.js';
import { isPaneDeleted } from '../../core/jobs/retention.js';
import type { CustomCode } from '../../core/records/custom.js';
import type { StreamRecord } from '../../core/records/shard.js';
import { SECOND_MS } from '../../core/time/duration.js';
import type { Room } from './room.js';

/** Many sources are read side by side, so their chunks are smaller than a batch's. */
const CHUNK_LIMITS = { mostRows: 50_000, mostBytes: 8 * 1024 * 1024 };

/** A run that is killed loses at most about this much reading. */
const APPEND_EVERY_MS = 30 * SECOND_MS;

export function ingestOf(job: StoredJob, input: string, code: CustomCode): Ingest<StoredJob> {
  return new Ingest({ input, code, assignments: [{ job }], isDeleted: isPaneDeleted, ...CHUNK_LIMITS });
}

/** Appends a source's records a chunk at a time, for as long as `append` gives true. The last chunk may be empty. */
export async function ingestSource(
  records: AsyncIterable<StreamRecord>,
  ingest: Ingest<StoredJob>,
  room: Room,
  append: (chunk: Chunk<StoredJob>, isLast: boolean) => Promise<boolean>,
): Promise<void> {
  let appendedAt = performance.now();
  const appendChunk = (isLast: boolean): Promise<boolean> => {
    const chunk = ingest.take();
    appendedAt = performance.now();
    return room.hold(chunk.bytes, append(chunk, isLast));
  };
  for await (const record of records) {
    const goesOn = await room.enter(() => {
      ingest.add(record);
      return ingest.isFull || performance.now() - appendedAt >= APPEND_EVERY_MS ? appendChunk(false) : true;
    });
    if (!goesOn) return;
  }
  await appendChunk(true);
}
