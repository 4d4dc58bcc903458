import type { Output } from '../../core/properties/output.js';
import { retryOnConflict, withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { idOf, inParallel, type Table } from '../store/table.js';
import { inSlices, type Notice, type Send } from './notice.js';
import { type OnceNote, OnceNotes } from './once-notes.js';
import { hasStartMoved } from './session-start.js';
import type { Surroundings } from './surroundings.js';

/** A result that has been chosen, and may not have been sent. */
interface Owed {
  readonly notice: Notice;
  /** Where the notice that led to it stands in the slice. */
  readonly index: number;
  readonly note: OnceNote;
  markAsSent(): Promise<unknown>;
}

/**
 * Sends a result when it first qualifies, and no correction. The result is stored before it is sent, and marked as sent
 * afterwards. So none is lost, and a repeat is the same message even if rows have come meanwhile. A withdrawal is not
 * sent, and lets the result go out again when it next qualifies.
 */
export function onlyOnce(output: Output, send: Send, surroundings: Surroundings): Send {
  return inSlices((notices) => sendSlice(output, notices, send, surroundings), surroundings.budget);
}

async function sendSlice(
  output: Output,
  notices: readonly Notice[],
  send: Send,
  surroundings: Surroundings,
): Promise<Stop<number> | undefined> {
  const { table, budget } = surroundings;
  const found = await inParallel(notices.entries(), ([index, notice]) =>
    retryOnConflict(`a note of ${output.id}`, () => withRetries(budget, () => owedFor(table, output, notice, index))),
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
async function owedFor(table: Table, output: Output, notice: Notice, index: number): Promise<Owed[] | undefined> {
  const { job, result } = notice;
  const store = new OnceNotes(table, output, notice);
  const isEarlier = ({ contents }: OnceNote): boolean => contents.version < result.version;
  const settle = (note: OnceNote): Promise<OnceNote | undefined> =>
    !result.values && isEarlier(note)
      ? store.settle(note, 'withdrawn', result.version)
      : store.settle(note, 'sent', note.contents.version);

  const notes = await store.read();
  const inState = (state: string): OnceNote[] => notes.filter(({ contents }) => contents.state === state);
  if (inState('sent').length > 0) {
    // Sessions that have been joined go out as one, so if any of them is sent, they all are.
    const changing = [...inState('chosen'), ...inState('sent').filter((note) => !result.values && isEarlier(note))];
    return (await Promise.all(changing.map(settle))).every(Boolean) ? [] : undefined;
  }
  const [waiting] = inState('chosen');
  const qualifiesAnew = !waiting && result.values && notes.every(isEarlier);
  if (!waiting && !qualifiesAnew) return [];
  const note = qualifiesAnew ? await store.choose(result, notes) : waiting;
  const chosen = note && (await store.chosenIn(note));
  if (!note || !chosen) return undefined;
  if (await hasStartMoved(table, notice)) return [];
  return [{ notice: { job, result: chosen }, index, note, markAsSent: () => settle(note) }];
}
