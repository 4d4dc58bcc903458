import { DAY_MS, FIRST_MS, LAST_MS } from './jobs.js';
import { createRowMaker } from './rows.js';

const STORM_MS = 40_000;
export const HEARTBEAT_KEY = 'heartbeat';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Rows that make one record or key more work than an invocation can do. */
const HEAVY_ROWS = {
  manyUpdates: (row) => times(25, (index) => row(`wide${index}`, Date.now())),
  manyKeys: (row) => times(350, (index) => row(`wide${index}`, Date.now())),
  longBacklog: (row) => times(25, (index) => row('backlog', Date.now() - (index + 1) * 100_000)),
  longSession: (row) => times(620, (index) => row('endless', Date.now() - index * 2000)),
  scatteredRanking: (row) => times(210, (index) => row(`far${index}`, Date.now() - index * 17 * DAY_MS)),
  longRanking: (row) => [row('early', Date.now() - 200_000)],
  manyValues: (row) =>
    times(120, (index) => row('crowd', Date.now() - (index % 2) * 4000, { user: `visitor${index}` })),
};

/** Puts the scenario's records on the inputs. */
export class Producer {
  #startMs = Date.now();
  /** The usual rows so far, with where each went. */
  #sent = [];

  constructor(world) {
    this.world = world;
    this.dice = world.dice('traffic');
    this.odd = world.dice('odd times');
    this.rows = createRowMaker(this.dice);
  }

  /** Sends records for the length of the storm, and reshards now and then. */
  async run() {
    const { scheduler, scenario } = this.world;
    if (scenario.backfills.includes('files'))
      for (let count = 0; count < 5; count++) await this.#putUsual(this.world.file);
    for (let index = 0; index < scenario.records; index++) {
      await scheduler.sleep(this.dice.below((2 * STORM_MS) / scenario.records));
      if (index === 1 && scenario.heavy) await this.#put(this.#anyShard(), HEAVY_ROWS[scenario.heavy](this.rows.good));
      await (scenario.sendsLatePairs ? this.#putLatePair(index) : this.#putUsual(this.#anyShard()));
      if (this.world.stream && this.dice.chance(scenario.odds.reshard)) await this.#reshard();
    }
  }

  /** Exports the file again, with one more row. */
  addToFile() {
    return this.#putUsual(this.world.file);
  }

  /** Keeps a partition active. */
  heartbeat(shard) {
    return this.#put(shard, [this.rows.good(HEARTBEAT_KEY, Date.now())]);
  }

  #anyShard() {
    return this.dice.pick(this.world.shards().filter(({ open }) => open));
  }

  #put(shard, rows, packing = 'lines') {
    return this.world.scheduler.step(() => shard.append(rows, packing));
  }

  #putUsual(shard) {
    const { dice } = this;
    const packing = dice.pick(shard.kind === 'kinesis' ? ['lines', 'lines', 'kpl', 'unpacked'] : ['lines']);
    const count = dice.pick(packing === 'lines' ? [1, 1, 1, 3] : [2, 3]);
    const mayBeBad = packing !== 'lines' || count === 1;
    const rows = [];
    while (rows.length < count) rows.push(mayBeBad && dice.chance(0.05) ? this.rows.bad() : this.#goodRow(shard, rows));
    this.world.count(packing);
    return this.#put(shard, rows, packing);
  }

  /** Opens a window that is over already. About when an earlier one is being emitted, each shard gets a row for it. */
  async #putLatePair(index) {
    const timeMs = this.#startMs - 10_000;
    await this.#put(this.#anyShard(), [this.rows.good(`pair${index}`, timeMs)]);
    for (const shard of this.world.shards()) await this.#put(shard, [this.rows.good(`pair${index - 2}`, timeMs)]);
  }

  /** `record` has the rows that go before it in the same record. */
  #goodRow(shard, record) {
    const { dice, world } = this;
    const isRepeat = this.#sent.length > 0 && dice.chance(world.scenario.repeatOdds);
    const row = isRepeat ? this.#repeat(shard, record) : this.#usualRow(shard);
    if (row.eventId !== null) this.#sent.push({ row, shard });
    return row;
  }

  /** Mostly a copy of a recent row, but for its digit. Sometimes only the id is the same, or there is none. */
  #repeat(shard, record) {
    const { dice, world } = this;
    if (dice.chance(0.1)) return this.#usualRow(shard, { eventId: null });
    const earlier = dice.pick(this.#sent.slice(-dice.pick([1, 3, 100])));
    if (record.includes(earlier.row)) world.count('repeatInOneRecord');
    else world.count(earlier.shard === shard ? 'repeatInOneShard' : 'repeatAcrossShards');
    const { eventId, key, timeMs, cents, user, tag } = earlier.row;
    if (dice.chance(0.3) || earlier.shard.kind !== shard.kind) return this.#usualRow(shard, { eventId });
    return this.rows.good(key, timeMs, { eventId, cents, user, tag });
  }

  #usualRow(shard, fields) {
    const { dice } = this;
    const { heavy, hotKeys } = this.world.scenario;
    if (heavy === 'longSession' && dice.chance(0.6))
      return this.rows.good('endless', Date.now() - dice.between(100, 500) * 2001);

    const key = dice.chance(0.85) ? `hot${dice.below(hotKeys)}` : `cold${dice.below(20)}`;
    if (this.odd.chance(this.world.scenario.oddTimeOdds)) return this.rows.good(key, this.#oddTimeMs(), fields);
    // Round times make ties for `first` and `last`. The manual gives no order between inputs, so those never tie.
    const timeMs =
      Math.floor((Date.now() - this.#behindMs()) / 500) * 500 + ['kinesis', 'kafka', 'file'].indexOf(shard.kind);
    return this.rows.good(key, timeMs, fields);
  }

  /** At an end of time, or anywhere in the last ten years. */
  #oddTimeMs() {
    const { odd, world } = this;
    const nearMs = odd.pick([0, odd.below(12_000)]);
    const [kind, timeMs] = odd.pick([
      ['firstYear', FIRST_MS + nearMs],
      ['lastYear', LAST_MS - nearMs],
      ['scatteredTime', Date.now() - odd.between(1, 3650) * DAY_MS - nearMs],
    ]);
    world.count(kind);
    return timeMs;
  }

  #behindMs() {
    const { dice } = this;
    const { hasOldRows, lateOdds } = this.world.scenario;
    if (hasOldRows && dice.chance(0.2)) return dice.between(3, 100) * DAY_MS;
    if (dice.chance(0.03)) return -dice.below(10_000);
    return dice.below(dice.chance(lateOdds) ? 20_000 : 1000);
  }

  async #reshard() {
    const { world } = this;
    const merge = this.dice.chance(0.5);
    await world.scheduler.step(() => world.stream.reshard(merge));
    world.count('reshard');
    // kinesalite dates a new shard, and so its first records, a second ahead.
    await world.scheduler.sleep(1001);
  }
}
