import type { Output } from '../../core/properties/output.js';
import { slices } from '../../core/support/iterate.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { idOf, inParallel } from '../store/table.js';
import type { Notice, Send } from './notice.js';
import { type OnceNote, OnceNotes } from './once-notes.js';
import type { Surroundings } from './surroundings.js';

/** Time is checked between slices. */
const NOTICES_PER_SLICE = 500;

/** A result that has been chosen, and may not have been sent. */
interface Owed {
  readonly notice: Notice;
  /** Where the notice that led to it stands in the slice. */
  readonly index: number;
  readonly note: OnceNote;
  markAsSent(): Promise<void>;
}

/**
 * Sends a result when it first qualifies, and no correction. The result is stored before it is sent, and marked as sent
 * afterwards. So none is lost, and a repeat is the same message even if rows have come meanwhile. A withdrawal is not
 * sent, and lets the result go out again when it next qualifies.
 */
export function onlyOnce(output: Output, send: Send, surroundings: Surroundings): Send {
  return async (notices) => {
    for (const [number, slice] of slices(notices, NOTICES_PER_SLICE).entries()) {
      const start = number * NOTICES_PER_SLICE;
      if (number > 0 && surroundings.budget.isShort()) return { task: start, error: undefined };
      const stop = await sendSlice(output, slice, send, surroundings).catch((error: unknown) => ({ task: 0, error }));
      if (stop) return { task: start + stop.task, error: stop.error };
    }
    return undefined;
  };
}

async function sendSlice(
  output: Output,
  notices: readonly Notice[],
  send: Send,
  surroundings: Surroundings,
): Promise<Stop<number> | undefined> {
  const { table, budget } = surroundings;
  const found = await inParallel(notices.entries(), ([index, notice]) =>
    retryOnConflict(`a note of ${output.id}`, () =>
      withRetries(budget, () => owedFor(new OnceNotes(table, output, notice), notice, index)),
    ),
  );
  // Two notices of one window lead to the same note.
  const owed = [
    ...new Map(
      found
        .flat()
        .toReversed()
        .map((each) => [idOf(each.note.address), each]),
    ).values(),
  ];
  owed.sort((a, b) => a.index - b.index);
  const stop = owed.length > 0 ? await send(owed.map(({ notice }) => notice)) : undefined;
  await inParallel(owed.slice(0, stop?.task), ({ markAsSent }) => withRetries(budget, markAsSent));
  return stop && { task: owed[stop.task]?.index ?? 0, error: stop.error };
}

/** Brings a window's notes up to date with a notice. Undefined if another has changed one first. */
async function owedFor(store: OnceNotes, notice: Notice, index: number): Promise<Owed[] | undefined> {
  const { job, result } = notice;
  const isEarlier = ({ contents }: OnceNote): boolean => contents.version < result.version;
  const isEnded = (note: OnceNote): boolean => !result.values && isEarlier(note);
  const notes = await store.read();
  if (result.values && notes.every((note) => note.contents.state === 'withdrawn' && isEarlier(note))) {
    const chosen = await store.choose(result, notes);
    if (!chosen) return undefined;
    notes.push(chosen);
  }
  for (const note of notes.filter((each) => each.contents.state === 'sent' && isEnded(each)))
    if (!(await store.settle(note, 'withdrawn', result.version))) return undefined;

  const owed: Owed[] = [];
  for (const note of notes.filter(({ contents }) => contents.state === 'chosen')) {
    const chosen = await store.chosenIn(note);
    if (!chosen) return undefined;
    const markAsSent = async (): Promise<void> => {
      await (isEnded(note)
        ? store.settle(note, 'withdrawn', result.version)
        : store.settle(note, 'sent', chosen.version));
    };
    owed.push({ notice: { job, result: chosen }, index, note, markAsSent });
  }
  return owed;
}
