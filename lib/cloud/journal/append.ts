import { randomUUID } from 'node:crypto';
import { type PaneDelta, rowsIn } from '../../core/ingest/pane-delta.js';
import { latest } from '../../core/records/shard.js';
import {
  type Entry,
  encodeEntries,
  entriesOf,
  type SegmentDelta,
  segmentJobOf,
  weightsOf,
} from '../../core/segments/format.js';
import type { Budget } from '../aws/budget.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import type { Tally } from '../telemetry/tally.js';
import { type Head, moveHead, readHead } from './heads.js';
import type { Journal } from './journal.js';
import { folderOf, formatName } from './segment-names.js';
import { keepWaypoint } from './waypoints.js';

/** Appends what one shard's deltas hold past the shard's head. It is safe to do again, with any batch boundaries. */
export async function appendDeltas(
  journal: Journal,
  deltas: readonly PaneDelta[],
  { budget, tally }: { readonly budget: Budget; readonly tally: Tally },
): Promise<void> {
  const source = deltas[0]?.lane.id ?? '';
  const mark = deltas.reduce((highest, { lastPosition }) => latest(highest, lastPosition), '0');
  const appended = await retryOnConflict(`the journal of ${journal.job.name}`, () =>
    withRetries(budget, async () => {
      const head = await readHead(journal, source);
      const additions = segmentDeltasAfter(deltas, head.mark);
      if (additions.length === 0) return 0;
      const isAppended = await appendSegment(journal, head, entriesOf(journal.job, additions), mark);
      tally.add('Writes', 1);
      return isAppended ? rowsIn(additions) : undefined;
    }),
  );
  tally.add('RowsCounted', appended).add('DuplicatesSkipped', rowsIn(deltas) - appended);
}

/** What each delta holds past `mark`, in the form that a segment stores. */
export function segmentDeltasAfter(deltas: readonly PaneDelta[], mark?: string): SegmentDelta[] {
  return deltas.flatMap((delta) => {
    const addition = delta.after(mark);
    return addition ? [{ ...addition, key: delta.key, paneStartMs: delta.paneStartMs }] : [];
  });
}

/** Has a segment put, and then moves the head to it and to `mark`. False if the head has changed since it was read. */
export async function appendSegment(
  journal: Journal,
  head: Head,
  entries: readonly Entry[],
  mark: string,
  put: (folder: string, name: string, bytes: () => Buffer) => Promise<void> = (folder, name, bytes) =>
    journal.segments.put(folder, name, bytes()),
): Promise<boolean> {
  const id = randomUUID().replaceAll('-', '').slice(-16);
  const name = formatName({ number: head.number + 1, id, previousId: head.id, ...weightsOf(entries) });
  await put(folderOf(journal, head.source), name, () => encodeEntries(id, segmentJobOf(journal.job), entries));
  await keepWaypoint(journal, head);
  return moveHead(journal, head, id, mark);
}
