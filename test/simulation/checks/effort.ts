import { isDeepStrictEqual } from 'node:util';
import { windowsOf } from './windows.js';

/** A top-N waits for up to two passes before it reads a window again. */
const MOST_IDLE_PASSES = 3;
/** To look at the catalog, the shards, the index and the journal of one job. */
const CALLS_FOR_A_PASS = 80;
/** A top-N reads each of a row's windows twice, in 32 queries or more, and keeps its place in a few more. */
const CALLS_FOR_A_WINDOW = 200;

/** Watches the passes that follow the storm. Each must get further, and together they must cost what the rows call for. */
export class EffortCheck {
  #passes = 0;
  #idlePasses = 0;
  #before;

  constructor(world) {
    this.world = world;
    this.callsBefore = world.calls.emitter ?? 0;
  }

  /** To be called after a pass that left work. Gives whether to go on. */
  async afterPass() {
    const { world } = this;
    // An item's version and due time change even if it is only put back.
    const items = (await world.table.items())
      .filter(({ pk }) => !/^_(probe|cut)#/.test(pk.S))
      .map(({ _version, _due, _dp, ...item }) => ({ ...item, isPending: Boolean(_dp) }));
    const after = [world.sent.length, items];
    this.#idlePasses = isDeepStrictEqual(after, this.#before) ? this.#idlePasses + 1 : 0;
    this.#before = after;
    this.#passes++;
    if (this.#idlePasses === MOST_IDLE_PASSES) world.fail('each pass gets further', `not pass ${this.#passes}`);
    return this.checkCalls() && this.#idlePasses < MOST_IDLE_PASSES;
  }

  checkCalls() {
    const { world } = this;
    const jobs = [...world.properties.everyJob.values()];
    const rows = [...world.shards(), world.file].flatMap(({ entries }) => entries.flatMap((entry) => entry.rows));
    const windows = jobs.flatMap((job) =>
      windowsOf(
        job,
        rows.filter(({ isBad }) => !isBad),
      ),
    ).length;
    const calls = (world.calls.emitter ?? 0) - this.callsBefore;
    if (calls <= (this.#passes + 1) * jobs.length * CALLS_FOR_A_PASS + windows * CALLS_FOR_A_WINDOW) return true;
    world.fail('requests are in proportion to the rows', `${calls} for ${windows} windows, in ${this.#passes} passes`);
    return false;
  }
}
