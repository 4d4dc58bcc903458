import { READ_UNIT_BYTES, readUnitsOf, writeUnitsOf } from '../../cloud/aws/capacity-units.js';
import { isItemAResult } from '../../cloud/output/key-results.js';
import type { Job } from '../../core/jobs/job.js';
import { type Meters, SDK_SECONDS } from './meters.js';
import type { JobProfile } from './profile.js';

/** A put of the cursor, and its move in the due index. */
const CURSOR_UNITS = 3;
/** A window whose results span keys moves the job's cursor four times, and stores which keys it sent. */
const CROSS_KEY_UNITS = 6;
/** A member of an exact distinct count, without the overhead of an item. */
export const MEMBER_BYTES = 110;

/** The items that hold one job's panes. */
export interface Items {
  /** New items a second. */
  readonly perSecond: number;
  readonly bytes: number;
}

/** A job's windows, each key's counted apart. A total counts once in each `totalSeconds` in which it changes. */
export function windowsPerSecond({ windowing }: Job, profile: JobProfile, totalSeconds: number): number {
  const { keys, rate, paneSeconds } = profile;
  const keysIn = (seconds: number): number => keys.within(rate * seconds);
  if (!windowing.hasTime) return keysIn(totalSeconds) / totalSeconds;
  // A session starts with a key that the gap before did not have.
  if (windowing.gapMs !== undefined) return (keysIn(2 * paneSeconds) - keysIn(paneSeconds)) / paneSeconds;
  return keysIn(windowing.size * paneSeconds) / (windowing.slide * paneSeconds);
}

/** Closing a job's windows, when the emitter finds new rows every `passSeconds`. Rough where a window is not one item. */
export function emitUsage(job: Job, profile: JobProfile, items: Items, passSeconds: number): Partial<Meters> {
  const { windowing, results } = job;
  const { keys, members, rate, paneSeconds } = profile;
  const windows = windowsPerSecond(job, profile, passSeconds);
  const panes = windowing.hasTime ? items.perSecond : windows;
  // Closing a pane takes three writes: into the due index, the acknowledgement once emitted, and out of the index.
  const closing = { writeUnits: panes * (2 + writeUnitsOf(items.bytes)), readUnits: panes * readUnitsOf(items.bytes) };
  if (isItemAResult(job)) return { ...closing, lambdaSeconds: panes * SDK_SECONDS };

  const { size, slide } = windowing;
  const slideSeconds = windowing.hasTime ? slide * paneSeconds : passSeconds;
  const memberUnits = (members.within(rate * size * paneSeconds) * MEMBER_BYTES) / READ_UNIT_BYTES / slideSeconds;
  const reading = windows * (job.stripes * readUnitsOf(size * items.bytes) + Number(members.seen > 0)) + memberUnits;
  const usage = (writeUnits: number, readUnits: number): Partial<Meters> => ({
    writeUnits: closing.writeUnits + writeUnits,
    readUnits: closing.readUnits + reading + readUnits,
    lambdaSeconds: (panes + reading + readUnits + writeUnits) * SDK_SECONDS,
  });
  // Each pane is looked up in the window index before its window is read over all keys.
  if (results.spansKeys) return usage(Math.min(windows, 1 / slideSeconds) * CROSS_KEY_UNITS, panes / 2);

  // A key has an emission in each pass that finds it due. Its cursor is written only where windows stay open.
  const emissionSeconds = Math.max(slideSeconds, passSeconds);
  const emissions = keys.within(rate * (emissionSeconds + (size > 1 ? (size - 1) * paneSeconds : 0))) / emissionSeconds;
  const staysOpen = windowing.gapMs !== undefined || size > slide;
  // Every window is taken to qualify, and so to get a sent note.
  const sentNotes = results.canRetract ? windows : 0;
  return usage((staysOpen ? emissions * CURSOR_UNITS : 0) + sentNotes, emissions * (results.canRetract ? 3 : 2));
}
