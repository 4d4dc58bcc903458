import type { Output } from '../../core/properties/output.js';
import { labelRowOf } from '../../core/results/flat-row.js';
import { retraction, spanOfResult } from '../../core/results/result.js';
import { withRetries } from '../aws/retry.js';
import type { Stop } from '../aws/run-in-order.js';
import { jobItemAddress, numberAtEndOf, partitionOf, sortableNumber } from '../store/address.js';
import { deleteDocument, ownedBy, putDocument } from '../store/documents.js';
import { type Address, addressOf, inParallel, type Table } from '../store/table.js';
import { itemIdOf } from './message.js';
import { inSlices, type Notice, type Send } from './notice.js';
import { timeToLiveOfWindow } from './sent-notes.js';
import { hasStartMoved } from './session-start.js';
import type { Surroundings } from './surroundings.js';

/** A time that lies inside a session never starts one again, so its withdrawal beats any version. */
const MORE_THAN_ANY_ROWS = Number.MAX_SAFE_INTEGER;

/** Something to send on account of the notice at `index`, and a note that is of no use once it is through. */
interface Step {
  readonly index: number;
  readonly notice: Notice;
  readonly spent?: Address;
}

/**
 * A session's row is known by its start, and a late row can move that, or join two sessions. So each start is noted before
 * it is sent, and a session first withdraws the noted starts that lie inside it.
 */
export function withdrawingReplacedSessions(output: Output, send: Send, { table, budget }: Surroundings): Send {
  async function sendSlice(notices: readonly Notice[], atLeast: number): Promise<Stop<number> | undefined> {
    const found = await inParallel(notices.entries(), ([index, notice]) =>
      withRetries(budget, () => stepsFor(table, output, notice, index)),
    );
    const steps = found.flat();
    const required = steps.filter(({ index, spent }) => index < atLeast && !spent).length;
    const stop = await send(
      steps.map(({ notice }) => notice),
      Math.max(required, 1),
    );
    const spent = steps.slice(0, stop?.task).flatMap((step) => step.spent ?? []);
    await inParallel(spent, (address) => withRetries(budget, () => deleteDocument(table, address)));
    return stop && { task: steps[stop.task]?.index ?? 0, error: stop.error };
  }
  return (notices, atLeast) =>
    (notices.some(({ job }) => job.windowing.gapMs !== undefined) ? inSlices(sendSlice, budget) : send)(
      notices,
      atLeast,
    );
}

async function stepsFor(table: Table, output: Output, notice: Notice, index: number): Promise<Step[]> {
  const { job, result } = notice;
  if (job.windowing.gapMs === undefined) return [{ index, notice }];
  const span = spanOfResult(result);
  const noteAt = (timeMs: number): Address =>
    jobItemAddress(`_starts#${partitionOf(job.name, result.key)}`, job, output.id, sortableNumber(timeMs));
  const noted: number[] = [];
  for await (const item of table.queryBetween(noteAt(span.startMs), noteAt(span.endMs - 1)))
    noted.push(numberAtEndOf(addressOf(item)));
  if (result.values && !noted.includes(span.startMs))
    await putDocument(table, { ...noteAt(span.startMs), ...ownedBy(job, timeToLiveOfWindow(job, span)) });
  if (await hasStartMoved(table, notice)) return [];

  // A start that shows as the session's own does, as it can where only seconds are shown, has been overwritten.
  const shownAs = (startMs: number): string => {
    const row = labelRowOf(job, result.key, { startMs, endMs: Infinity });
    return output.connector === 'dynamodb' ? itemIdOf(output, row) : JSON.stringify([...row]);
  };
  const replaced = noted.filter((startMs) => startMs > span.startMs && shownAs(startMs) !== shownAs(span.startMs));
  return [
    ...replaced.map((startMs) => {
      // Where that session ended is not known.
      const withdrawal = retraction(job, { startMs, endMs: Infinity }, MORE_THAN_ANY_ROWS, result.key);
      return { index, notice: { job, result: withdrawal }, spent: noteAt(startMs) };
    }),
    { index, notice },
  ];
}
