import { expect, test } from 'vitest';
import { scenarioOf } from './scenario.js';
import { simulate } from './simulate.js';

/** Each is a fault of release 0.2, a seed that meets it, and the check that then fails. Today's code passes the same seeds. */
const FAULTS = [
  ['a window at an end of time is never sent', 13, 'each pass gets further'],
  ['a session in the year 0 is read for ever', 53, 'the run ends'],
  ['a top-N reads the empty windows between scattered rows', 49, 'requests are in proportion to the rows'],
  ['a sliding top-N asks about every pane', 50, 'the run ends'],
  ['a distinct count starts again on each try', 51, 'every shard moves on'],
  ['ids stay taken when a file is exported again', 303, 'a running job misses nothing'],
  ['ids stay taken when the filter changes', 895, 'a record meets one definition'],
  ['a record counts twice under mended code', 95, 'each row ends in one state'],
  ['a row of a file that was added in parts cannot be counted', 47, 'a record meets one definition'],
  ['the backfill of a removed job cannot be finished', 79, 'a backfill ends'],
];

test.runIf(process.env.WINDROW_CHECKOUT).each(FAULTS)(
  'in release 0.2, %s',
  { timeout: 600_000 },
  async (_, seed, check) => {
    expect(Object.keys((await simulate(scenarioOf(seed))).failures)).toContain(check);
  },
);
