import { vi } from 'vitest';
import { startEmbedded } from '../support/embedded.js';
import { T0 } from '../support/events.js';
import { checkCompleteness } from './checks/completeness.js';
import { EffortCheck } from './checks/effort.js';
import { checkNamedOutputs } from './checks/named-outputs.js';
import { checkOutputs } from './checks/outputs.js';
import { checkRows } from './checks/rows.js';
import { checkTable, checkUnchanged } from './checks/table.js';
import { intercept } from './engine/intercept.js';
import { DAY_MS } from './jobs.js';
import { Producer } from './traffic.js';
import { Mapping } from './world/mapping.js';
import { createNetwork } from './world/network.js';
import { IDLE_TIMEOUT_MS, needsSchedule } from './world/properties.js';
import { createWorld } from './world/world.js';

/** Once faults have stopped and every window is over, nothing may be due or unflushed after this many passes. */
const MAX_PASSES = 25;
/** Longer than any grace. */
const QUIET_MS = 20 * 60_000;

/**
 * Runs the real handlers through a scenario, and gives the checks that failed, the faults that happened and the trace.
 * Each run has its own kinesalite and, unless `dynamodb` names a server, its own dynalite.
 */
export async function simulate(scenario, dynamodb) {
  vi.useFakeTimers({ toFake: ['Date'], now: T0 - 15_000 });
  const servers = await startEmbedded();
  const world = await createWorld(scenario, { kinesis: servers.kinesis, dynamodb: dynamodb ?? servers.dynamodb });
  const restore = intercept(world.scheduler, world.dice('product'), createNetwork(world));
  try {
    await world.scheduler.run(() => new Run(world).play());
  } catch (error) {
    world.fail('the run ends', error.stack);
  } finally {
    restore();
    vi.useRealTimers();
    world.close();
    await servers.stop();
  }
  return { failures: world.failures, happened: world.happened, trace: world.scheduler.trace };
}

/** The course of a run: a storm of faults, a calm in which all must finish, and the checks. */
class Run {
  #mappings = new Map();

  constructor(world) {
    this.world = world;
    this.scheduler = world.scheduler;
    this.producer = new Producer(world);
  }

  async play() {
    const { world, scheduler } = this;
    await this.#storm();
    if (world.stalled) return;
    await world.backfills.finish();
    await this.#keepSkewedPartitionActive();
    if (!(await this.#drain())) return;
    const counted = await scheduler.step(() => checkRows(world));
    await scheduler.step(() => checkTable(world, counted));
    await this.#replay();
    checkOutputs(world, counted);
    await scheduler.step(() => checkNamedOutputs(world, counted));
    checkCompleteness(world, counted);
    if (!world.scenario.hasOldRows) return;

    // Past the replay horizon, and past the time to live that a retention of one day gives.
    await scheduler.sleep(12 * DAY_MS);
    await scheduler.step(world.table.deleteExpired);
    if (world.table.expired.length > 0) world.count('deletionByTtl');
    await this.#replay();
    await scheduler.step(() => checkTable(world, counted));
  }

  async #storm() {
    const { world } = this;
    const backfills = world.backfills.duringStorm(() => this.producer.addToFile());
    // A new kind of actor joins here, and runs for as long as `world.stormy` is set.
    const actors = [this.#runMappings(), this.#runSchedule(), this.#runOperator(), backfills];
    await this.producer.run();
    world.stormy = false;
    world.properties.undoTypos();
    await Promise.all(actors);
    world.calmMs = Date.now();
  }

  /** A reshard brings new shards, and each gets a mapping. */
  async #runMappings() {
    const { world } = this;
    const following = [];
    do {
      await this.scheduler.sleep(500);
      for (const shard of world.shards().filter((each) => !this.#mappings.has(each))) {
        this.#mappings.set(shard, new Mapping(world, shard));
        following.push(this.#mappings.get(shard).follow());
      }
    } while (world.stormy);
    await Promise.all(following);
  }

  async #runSchedule() {
    const { world } = this;
    const { odds } = world.scenario;
    const dice = world.dice('schedule');
    const emit = () => world.inTurn(() => world.emit(dice.chance(0.1) ? { repeatForSeconds: 3 } : {}));
    while (world.stormy && needsSchedule(world.scenario)) {
      await this.scheduler.sleep(dice.between(1000, 6000));
      const overlaps = dice.chance(odds.overlappingEmitters) && world.count('overlappingEmitters');
      await Promise.all([emit(), overlaps && this.scheduler.sleep(dice.below(30)).then(emit)]);
    }
  }

  async #runOperator() {
    const dice = this.world.dice('operator');
    for (;;) {
      await this.scheduler.sleep(dice.below(2 * this.world.scenario.changeEveryMs));
      if (!this.world.stormy) return;
      this.world.properties.change();
    }
  }

  /** Windows must come out meanwhile, which `checkOutputs` sees from `skewedUntilMs`. */
  async #keepSkewedPartitionActive() {
    const { world } = this;
    const partition = world.shards().find(({ skew }) => skew);
    if (!partition || !world.scenario.outputs.includes('final')) return;
    world.count(partition.skew);
    for (let beat = 0; beat < 7; beat++) {
      await this.scheduler.sleep(IDLE_TIMEOUT_MS / 2);
      await this.producer.heartbeat(partition);
      await this.#mappings.get(partition).catchUp();
      await world.emit({});
    }
    world.skewedUntilMs = Date.now();
  }

  /** Waits until every window is over, and runs the emitter until nothing is due or unflushed. False if that fails. */
  async #drain() {
    const { world, scheduler } = this;
    const hasDays = [...world.properties.everyJob.values()].some(({ window }) => window === 'calendar');
    await scheduler.sleep(hasDays ? DAY_MS + QUIET_MS : QUIET_MS);
    const effort = new EffortCheck(world);
    for (let pass = 1; ; pass++) {
      const { error } = await world.emit({});
      const due = await scheduler.step(world.table.pending);
      if (due.length === 0) return effort.checkCalls();
      if (!(await scheduler.step(() => effort.afterPass()))) return false;
      if (pass === MAX_PASSES) {
        const detail = `${due.length} left, such as ${due[0].pk.S} ${due[0].sk.S}; ${error?.message ?? 'no error'}`;
        world.fail('nothing is left due or unflushed', detail);
        return false;
      }
      await scheduler.sleep(60_000);
    }
  }

  async #replay() {
    const { world, scheduler } = this;
    const before = await scheduler.step(world.table.items);
    await Promise.all([...this.#mappings.values()].map((mapping) => mapping.replay()));
    await world.backfills.finish();
    checkUnchanged(world, before, await scheduler.step(world.table.items));
  }
}
