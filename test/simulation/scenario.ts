import { diceOf } from './engine/dice.js';
import { DAY_MS, plainJob, randomJob, randomQuery } from './jobs.js';
import { spansKeys } from './queries.js';
import { SKEWS } from './world/inputs.js';
import { CHANGES } from './world/properties.js';

/** The highest odds of each fault. A seed leaves some out, and draws the odds of the others. */
const ODDS = {
  // For each call.
  throttle: 0.04,
  lostReply: 0.06,
  resend: 0.08,
  stall: 0.03,
  unprocessed: 0.9,
  segmentFault: 0.25,
  // For each invocation.
  kill: 0.25,
  hardTimeout: 0.15,
  shortBudget: 0.3,
  throttledSpell: 0.25,
  overlappingWriters: 0.4,
  overlappingEmitters: 0.9,
  lostCheckpoint: 0.25,
  reversedBatch: 0.3,
  changeBeforeRetry: 0.9,
  // For each poll, or record.
  laggingShard: 0.1,
  replay: 0.05,
  reshard: 0.1,
};

/** The odds that a job has a query, `flush` or `dedupe`. */
const PLAIN = { sql: 0, flush: 0, dedupe: 0 };
/** At this weight, two panes or so fill a part of a cut. */
const HEAVY_SEGMENTS = 15_000;

const FULL_RATE = { perCall: Infinity, perSecond: Infinity };
/** About a third of a heavy case's results fit in one invocation. */
const HEAVY_RATE = { perCall: Infinity, perSecond: 100 };

/** What each heavy case needs, in order to be too much for one invocation while staying small. */
const HEAVY = {
  manyUpdates: { jobs: [plainJob('job0', 'longSliding')], outputs: ['updates'], outputRate: HEAVY_RATE },
  longBacklog: { jobs: [plainJob('job0', 'longSliding')], outputs: ['final'], outputRate: HEAVY_RATE },
  // Most of its rows have no digit, so no definition may change under them.
  longSession: { jobs: [plainJob('job0', 'session')], outputs: ['final', 'updates'], changes: [] },
  manyKeys: {
    jobs: [plainJob('job0', 'tumbling'), plainJob('job1', 'total')],
    outputs: [],
    latencyMs: [100, 500],
    writerTimeoutMs: 5000,
  },
};
const FEW_FAULTS = { hasOldRows: false, changes: [], outputs: ['final'], odds: { kill: 0.1, shortBudget: 0.2 } };
const rankingIn = (window) => [{ ...plainJob('job0', window), query: 'topByAmount', limit: 2 }];

/** These are too much for an emitter whose work follows the span of time, or that counts a set from its start. */
const HEAVY_READS = {
  scatteredRanking: { ...FEW_FAULTS, jobs: rankingIn('tumbling'), latencyMs: [1, 5] },
  longRanking: { ...FEW_FAULTS, jobs: rankingIn('longSliding'), latencyMs: [1, 5], records: 2, lateOdds: 0 },
  manyValues: {
    ...FEW_FAULTS,
    jobs: [{ ...plainJob('job0', 'sliding'), query: 'groups', hasDistinct: true }],
    outputs: ['final', 'updates'],
    latencyMs: [100, 300],
  },
};
const FIRST_HEAVY_READ_SEED = 49;

/** Heavy cases cost several usual seeds each. Each comes once in this many. */
const HEAVY_EVERY = 60;
const FIRST_HEAVY_SEED = 9;

const ONE_KEY_FINAL = { hotKeys: 1, hasOldRows: false, outputs: ['final'], skew: undefined };

/** Some races need so many things at once that an even mix would all but never bring them about. */
const FOCUSED = [
  // Jobs stop and start again under replays.
  (usual, dice) => ({
    jobs: [plainJob('job0', 'total'), plainJob('job1', dice.pick(['total', 'tumbling']))],
    changes: ['removeJob', 'putJobBack'],
    odds: { ...usual.odds, replay: ODDS.replay },
  }),
  // The grace period changes while late rows reach windows that are partly sent.
  () => ({
    ...ONE_KEY_FINAL,
    jobs: [plainJob('job0', 'finelySliding')],
    shards: 1,
    partitions: 0,
    lateOdds: 0.6,
    changes: ['grace'],
    graces: [1000, 13_000],
    changeEveryMs: 6000,
    hotKeys: 2,
    maxAgeMs: 0,
    indexLagMs: 0,
    odds: {},
  }),
  // Late rows reach both stripes of a window while two emitters are reading it.
  (usual, dice) => ({
    ...ONE_KEY_FINAL,
    jobs: [{ ...plainJob('job0', dice.pick(['tumbling', 'tumbling', 'sliding', 'session'])), stripes: 2 }],
    shards: 2,
    partitions: 0,
    changes: [],
    sendsLatePairs: true,
    odds: { overlappingEmitters: 1, slowPaneRead: 0.7, kill: usual.odds.kill },
  }),
  // A batch fails part of the way through, and its retry would treat some rows differently.
  (usual) => ({
    hasOldRows: false,
    lateOdds: 0.5,
    changes: ['lateness', 'lateness', 'filter', 'addAggregates'],
    odds: { ...usual.odds, throttledSpell: 0.4, kill: 0.2, changeBeforeRetry: 1 },
  }),
  // Keys overtake one another in windows that were sent, while their panes trail their distinct values.
  (usual, dice) => ({
    ...ONE_KEY_FINAL,
    jobs: [
      {
        ...plainJob('job0', dice.pick(['total', 'total', 'tumbling', 'sliding'])),
        ...randomQuery(dice, ['topByUsers', 'regrouped']),
        stripes: usual.jobs[0].stripes,
      },
    ],
    hotKeys: 3,
    lateOdds: 0.6,
    changes: dice.pick([[], ['having', 'limit']]),
    odds: { ...usual.odds, kill: 0.2, throttledSpell: 0.3, overlappingEmitters: 0.5 },
  }),
  // `HAVING` comes, changes and goes, between the tries of a batch too.
  (usual, dice) => ({
    jobs: [
      { ...plainJob('job0', dice.pick(['total', 'tumbling', 'sliding', 'session'])), ...randomQuery(dice, ['groups']) },
    ],
    hasOldRows: false,
    outputs: ['final', 'updates'],
    changes: ['having'],
    odds: { ...usual.odds, throttledSpell: 0.3, kill: 0.2, changeBeforeRetry: 1 },
  }),
  // Slow flushers overlap on cuts of several parts, and jobs are removed with segments waiting.
  (usual) => ({
    jobs: usual.jobs.slice(0, 2).map((job) => ({ ...job, flushMs: 1000 })),
    changes: ['renameJob', 'removeJob', 'putJobBack', 'addAggregates'],
    changeEveryMs: 10_000,
    segmentWeight: HEAVY_SEGMENTS,
    odds: { ...usual.odds, overlappingEmitters: 1, stall: 0.03, kill: 0.25, shortBudget: 0.2 },
  }),
];

/** What one seed runs: its inputs, jobs, outputs and faults. No seed has everything, so that each is cheap. */
export function scenarioOf(seed) {
  const dice = diceOf(seed, 'scenario');
  const usual = usualScenario(seed, dice);
  const heavy =
    Object.keys(HEAVY)[(seed % HEAVY_EVERY) - FIRST_HEAVY_SEED] ??
    Object.keys(HEAVY_READS)[(seed % HEAVY_EVERY) - FIRST_HEAVY_READ_SEED];
  if (heavy) {
    const changes = usual.changes.filter((kind) => !/Job/.test(kind));
    return {
      ...usual,
      heavy,
      kinds: PLAIN,
      repeatOdds: 0,
      records: 6,
      skew: undefined,
      outputRate: FULL_RATE,
      changes,
      ...HEAVY[heavy],
      ...HEAVY_READS[heavy],
    };
  }
  if (seed % 8 === 0) return gentle(usual);
  if (seed % 8 === 5) return withOddTimes(usual, dice);
  if (seed % 16 === 15)
    return withChangesAfterKills(usual, dice, AFTER_KILL[Math.floor(seed / 16) % AFTER_KILL.length]);
  if (seed % 32 === 19) return withNamedOutputs(withBackfills(usual, dice), dice);
  if (seed % 4 === 3) return withBackfills(usual, dice);
  if (seed % 8 === 1 && seed > 1) return withNamedOutputs({ ...usual, ...jobsToDeliver(usual, dice) }, dice);
  const focus = seed % 4 === 2 && FOCUSED[Math.floor(seed / 4) % FOCUSED.length];
  return focus ? { ...usual, ...focus(usual, dice) } : usual;
}

function usualScenario(seed, dice) {
  const input = dice.pick(['kinesis', 'kinesis', 'kinesis', 'kafka', 'kafka', 'both']);
  const expires = dice.chance(0.35);
  const retentions = expires ? [DAY_MS, 365 * DAY_MS, 365 * DAY_MS, Infinity] : [Infinity];
  const odds = Object.entries(ODDS).map(([fault, most]) => [fault, dice.chance(0.65) ? dice.random() * most : 0]);
  const outputs = dice.pick([['final'], ['final'], ['final'], ['final', 'updates'], ['updates'], []]);
  const kinds = { sql: dice.pick([0, 0.8]), flush: dice.pick([0, 0, 0.8]), dedupe: dice.pick([0, 0, 0.8]) };
  return {
    seed,
    kinds,
    backfills: [],
    afterKill: undefined,
    oddTimeOdds: 0,
    shards: input === 'kafka' ? 0 : dice.between(1, 3),
    partitions: input === 'kinesis' ? 0 : dice.between(1, 3),
    skew: input === 'kinesis' ? undefined : dice.pick([undefined, ...Object.keys(SKEWS)]),
    // Each row of a query costs about twice the calls.
    records: kinds.sql ? dice.between(8, 13) : dice.between(12, 20),
    hotKeys: dice.between(1, kinds.sql ? 3 : 2),
    repeatOdds: kinds.dedupe ? 0.35 : 0,
    segmentWeight: dice.pick([1, 1, HEAVY_SEGMENTS]),
    lateOdds: dice.pick([0.2, 0.5]),
    hasOldRows: expires,
    retentions,
    jobs: Array.from({ length: dice.pick(kinds.sql ? [1, 1, 2] : [1, 1, 2, 2, 3]) }, (_, index) =>
      randomJob(`job${index}`, dice, { retentions, kinds, outputs }),
    ),
    changes: dice.chance(0.7) ? someChanges(dice, expires) : [],
    graces: [1000, 3000, 15_000, 15_000, 900_000],
    changeEveryMs: 5000,
    maxAgeMs: dice.pick([0, 0, 0, 5000]),
    outputs,
    outputRate: dice.pick([FULL_RATE, FULL_RATE, { ...FULL_RATE, perCall: 3 }, { ...FULL_RATE, perSecond: 20 }]),
    indexLagMs: dice.pick([0, 1000, 6000]),
    windowLagMs: dice.pick([0, 3000, 10_000]),
    latencyMs: [1, dice.pick([5, 20, 60])],
    writerTimeoutMs: 12_000,
    emitterTimeoutMs: 12_000,
    odds: Object.fromEntries(odds),
  };
}

function someChanges(dice, expires) {
  const kinds = Object.keys(CHANGES).filter((kind) => (kind === 'retentionTypo' ? expires : dice.chance(0.4)));
  return kinds.includes('putJobBack') ? [...kinds, 'removeJob'] : kinds;
}

/** Jobs start late and reject late rows, so that there is something to fill in. */
function withBackfills(usual, dice) {
  const sources = usual.shards > 0 ? ['stream', 'stream', 'files', 'rejects'] : ['files', 'rejects'];
  const backfills = [dice.pick(sources), dice.pick(sources)];
  const needed = [backfills.includes('stream') && 'renameJob', backfills.includes('rejects') && 'lateness'];
  return {
    ...usual,
    backfills,
    records: Math.min(usual.records, 12),
    skew: undefined,
    jobs: [{ ...usual.jobs[0], ...(backfills.includes('rejects') && { latenessMs: 3000 }) }],
    lateOdds: 0.5,
    changes: [dice.pick(usual.changes), dice.pick(usual.changes), ...needed, ...needed].filter(Boolean),
    changeEveryMs: 6000,
  };
}

/** Sessions that late rows join, results that stop qualifying, and ranks that change hands. */
function jobsToDeliver(usual, dice) {
  const window = dice.pick(['total', 'tumbling', 'sliding', 'session', 'session']);
  const queries = window === 'session' ? ['groups'] : ['groups', 'groups', 'topByUsers', 'topByAmount', 'regrouped'];
  const { stripes, flushMs } = usual.jobs[0];
  const job = { ...plainJob('job0', window), stripes, flushMs, ...(dice.chance(0.8) && randomQuery(dice, queries)) };
  return { jobs: [job], hotKeys: spansKeys(job) ? 3 : 1, lateOdds: 0.6, records: 14, repeatOdds: 0 };
}

/** Each job fills a table, and sends its results once. Outputs list their jobs, so none is added or removed. */
function withNamedOutputs(scenario, dice) {
  const emits = scenario.jobs.some(spansKeys) ? ['final'] : ['final', 'updates'];
  const named = { table: dice.pick(emits), once: dice.pick(emits) };
  return {
    ...scenario,
    ...{ named, outputs: [...new Set(Object.values(named))], hasOldRows: false, skew: undefined },
    jobs: scenario.jobs.map((job) => ({ ...job, retentionMs: Infinity })),
    changes: scenario.changes.filter((kind) => !/Job|retention/.test(kind)),
  };
}

/** Some rows are at the ends of time, or scattered over years. No retention applies, as a row's age could be near it. */
function withOddTimes(usual, dice) {
  const retentions = [Infinity];
  const outputs = dice.pick([['final'], ['final', 'updates'], ['updates']]);
  const kinds = { ...usual.kinds, sql: 0.7 };
  const jobs = usual.jobs.slice(0, 2).map(({ name }) => {
    const job = randomJob(name, dice, { retentions, kinds, outputs });
    // Berlin's days of the year 0 go by local mean time, which the naive computation does not know.
    return { ...job, window: job.window === 'calendar' ? 'session' : job.window, latenessMs: Infinity };
  });
  return {
    ...usual,
    ...{ oddTimeOdds: 0.4, hasOldRows: false, retentions, outputs, kinds, records: 10 },
    jobs: jobs.map((job) =>
      job.window === 'session' && job.query ? { ...job, ...randomQuery(dice, ['groups']) } : job,
    ),
    changes: usual.changes.filter((kind) => !['retentionTypo', 'addJob'].includes(kind)),
  };
}

const AFTER_KILL = ['input', 'job', 'code'];

/** Once a backfill has been killed, its file is exported again, its job changes or goes, or its code is mended. */
function withChangesAfterKills(usual, dice, afterKill) {
  const dedupes = afterKill !== 'code' || dice.chance(0.5);
  const job = { ...plainJob('job0', dice.pick(['total', 'tumbling', 'sliding'])), dedupes };
  const common = {
    ...usual,
    ...{ afterKill, jobs: [job], shards: 1, partitions: 0, skew: undefined, hasOldRows: false, records: 10 },
    ...{ repeatOdds: dedupes ? 0.5 : 0, changes: [], maxAgeMs: 0 },
  };
  if (afterKill === 'input') return { ...common, backfills: ['files'] };
  if (afterKill === 'job')
    return { ...common, backfills: ['files', 'stream'], changes: ['filter', 'filter', 'renameJob'] };
  // Code that is replaced while a batch runs is beyond the guarantee, so tries do not overlap here.
  const odds = { ...usual.odds, overlappingWriters: 0, reshard: 0, kill: 0.3, lostCheckpoint: 0.3 };
  return { ...common, backfills: ['files', 'rejects'], odds };
}

/** With no fault and no overlap, there is no reason to send a final window twice. */
function gentle(scenario) {
  const { laggingShard, reshard } = ODDS;
  return {
    ...scenario,
    gentle: true,
    changes: [],
    outputs: ['final'],
    outputRate: FULL_RATE,
    indexLagMs: 0,
    odds: { laggingShard, reshard },
  };
}
