import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { onDynamoDbLocal } from '../support/stores.js';
import { scenarioOf } from './scenario.js';
import { simulate } from './simulate.js';

/** Between them, these have every kind of fault and each heavy case. `WINDROW_SEEDS=chosen` runs them all. */
const CHOSEN_SEEDS = [
  55, 4, 8, 22, 26, 67, 9, 11, 10, 12, 13, 18, 25, 28, 33, 40, 41, 127, 1269, 37, 47, 49, 50, 51, 53, 79, 95, 303, 895,
  2062, 2064, 97, 73, 265, 499, 108,
];
const QUICK_COUNT = 3;

const { WINDROW_SEEDS, WINDROW_FIRST_SEED } = process.env;

function seedsToRun() {
  if (WINDROW_SEEDS === 'chosen') return CHOSEN_SEEDS;
  if (!WINDROW_SEEDS && !WINDROW_FIRST_SEED) return CHOSEN_SEEDS.slice(0, QUICK_COUNT);
  return Array.from({ length: Number(WINDROW_SEEDS ?? 1) }, (_, index) => Number(WINDROW_FIRST_SEED ?? 1) + index);
}

const seeds = seedsToRun();
const happened = new Set();
const runsOnDynalite = new Map();

async function expectToHold(seed, dynamodb) {
  const run = await simulate(scenarioOf(seed), dynamodb);
  if (!dynamodb && seeds.indexOf(seed) < 2) runsOnDynalite.set(seed, run);
  if (process.env.WINDROW_TRACE) writeFileSync(process.env.WINDROW_TRACE, run.trace.join('\n'));
  for (const fault of Object.keys(run.happened)) happened.add(fault);
  const failures = Object.entries(run.failures).map(([check, detail]) => `\n- ${check}: ${detail}`);
  if (failures.length > 0) expect.fail(`WINDROW_FIRST_SEED=${seed} WINDROW_SEEDS=1 fails:${failures.join('')}`);
}

describe('on dynalite', () => {
  test.each(seeds)('every check holds with seed %i', (seed) => expectToHold(seed));

  test.runIf(seeds === CHOSEN_SEEDS)('every kind of fault did happen', () => {
    const faults = [
      ...['kill', 'hardTimeout', 'shortBudget', 'throttle', 'throttledSpell', 'lostReply', 'resend', 'stall'],
      ...['overlappingWriters', 'overlappingEmitters', 'lostCheckpoint', 'replay', 'reversedBatch', 'kpl', 'unpacked'],
      ...['partialResponse', 'duplicate', 'windowSentAgain', 'laggingShard', 'reshard', 'slowOutput'],
      ...['indexMissesItem', 'indexKeepsItem', 'deletionByTtl', 'secondsAhead', 'monthsAhead', 'nanoseconds'],
      ...['filter', 'lateness', 'grace', 'retentionTypo', 'addAggregates', 'changeBeforeRetry'],
      ...['addJob', 'removeJob', 'putJobBack', 'renameJob'],
      ...['having', 'limit', 'retraction', 'retractionAcrossKeys', 'windowIndexMissesItem'],
      ...['unprocessedItems', 'unprocessedKeys'],
      ...['flush', 'completeUntilMoves', 'cutOfSeveralParts', 'flushOfRemovedJob'],
      ...['segmentPutFails', 'segmentPutLosesReply', 'segmentGetFails', 'segmentGetLosesReply'],
      ...['repeatInOneRecord', 'repeatInOneShard', 'repeatAcrossShards', 'repeatKeptOut'],
      ...['backfillFromStream', 'backfillFromFiles', 'backfillFromRejects', 'killedBackfill', 'overlappingBackfills'],
      ...['firstYear', 'lastYear', 'scatteredTime', 'savedCount', 'mendedCode', 'backfillOfRemovedJob'],
      ...['inputChangedAfterKill', 'jobChangedAfterKill', 'codeChangedAfterKill'],
      ...['itemCleared', 'sessionReplaced', 'onceRepeated', 'onceQualifiedAgain', 'rowPassedAgain'],
    ];
    expect(faults.filter((fault) => !happened.has(fault))).toEqual([]);
  });
});

onDynamoDbLocal((server) => {
  test.each(seeds.slice(0, 2))('every check holds with seed %i', (seed) => expectToHold(seed, server.endpoint));
});

test.each(seeds.slice(0, 2))('two runs of seed %i give the same trace', async (seed) => {
  const first = runsOnDynalite.get(seed) ?? (await simulate(scenarioOf(seed)));
  const second = await simulate(scenarioOf(seed));
  expect(first.trace.length).toBeGreaterThan(50);
  expect(second).toEqual(first);
});
