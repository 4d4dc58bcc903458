import { expect, test } from 'vitest';
import { plainJob } from './jobs.js';
import { scenarioOf } from './scenario.js';
import { simulate } from './simulate.js';
import { itemOf } from './world/calls.js';

const placeholderOf = ({ input }, pattern) =>
  Object.entries(input.ExpressionAttributeNames ?? {}).find(([, name]) => pattern.test(name))?.[0];

/** Each gives the placeholder of the attribute that a condition is about, if the call has that condition. */
const shardMark = (call) => placeholderOf(call, /^_a.{6}\.\d+$/);
const journalMark = (call) => placeholderOf(call, /^_ajournal$/);
const headMove = (call) => itemOf(call)?.startsWith('_head#') && placeholderOf(call, /^_id$/);
const cutSeal = (call) => call.input.Item?._contents?.S.includes('"sealed"') && placeholderOf(call, /^_version$/);

const itemStamp = (call) => placeholderOf(call, /^_v\.job0$/);
const onceNote = (call) => itemOf(call)?.startsWith('_once#') && placeholderOf(call, /^_version$/);

const SMALL = {
  ...{ shards: 0, partitions: 1, skew: undefined, records: 16, hasOldRows: false, repeatOdds: 0, segmentWeight: 1 },
  ...{ kinds: {}, changes: [], outputs: [], named: undefined },
};
/** A race takes some luck, so they are tried in turn. */
const SEEDS = [5, 16, 19, 3, 4, 6, 7, 8, 9, 10];
const DIRECT = plainJob('job0', 'total');
const JOURNALED = { ...DIRECT, flushMs: 1000 };
const NAMED = { partitions: 3, hotKeys: 1, outputs: ['updates'], named: { table: 'updates', once: 'updates' } };
const TWICE = ['each row ends in one state', 'counted and counted'];
const LOST = ['a running job misses nothing', 'absent'];

test.each([
  ["a pane's mark for a shard", shardMark, DIRECT, { overlappingWriters: 0.4, resend: 0.1 }, TWICE],
  ["a pane's mark for the journal", journalMark, JOURNALED, { overlappingEmitters: 1, resend: 0.1 }, TWICE],
  ["the head's move", headMove, JOURNALED, { overlappingWriters: 1, stall: 0.15 }, LOST],
  ["the cut's seal", cutSeal, JOURNALED, { overlappingEmitters: 1, stall: 0.15 }, LOST],
  ["an output item's version", itemStamp, DIRECT, { stall: 0.3 }, ['an item never goes back', 'job0'], NAMED],
  ['the note of sink.once', onceNote, DIRECT, { stall: 0.3 }, ['once sends no correction', 'rows'], NAMED],
])(
  'without the condition on %s, the simulation fails',
  async (_, placeholderIn, job, odds, [check, detail], more = {}) => {
    function removeCondition(call, next) {
      const placeholder = placeholderIn(call);
      if (!placeholder || !call.input.ConditionExpression) return next(call);
      // DynamoDB refuses a placeholder that is not used, so the condition stays, and is made to hold.
      const { ConditionExpression: whole, Key } = call.input;
      if (call.input.TableName.endsWith('job0') && Key)
        return next({
          ...call,
          input: { ...call.input, ConditionExpression: `${whole} OR attribute_exists(${placeholder})` },
        });
      const conditions = whole
        .split(' AND ')
        .map((condition) =>
          new RegExp(`${placeholder}\\b`).test(condition)
            ? `(${condition.replace(/^\((.*)\)$/, '$1')} OR attribute_exists(pk))`
            : condition,
        );
      return next({ ...call, input: { ...call.input, ConditionExpression: conditions.join(' AND ') } });
    }

    for (const seed of SEEDS) {
      const scenario = { ...scenarioOf(1), ...SMALL, seed, jobs: [job], odds, ...more };
      const { failures } = await simulate({ ...scenario, tamper: removeCondition });
      if (failures[check]?.includes(detail)) return expect((await simulate(scenario)).failures).toEqual({});
    }
    expect.fail(`No seed fails the check that ${check}.`);
  },
);
