import { openTable, readTableOnly, runBackfill } from '../product.js';
import { createFunction } from './lambda.js';

/** A command has no timeout. No run comes near this. */
const TIMEOUT_MS = 600_000;
/** What a run may fail with while there are faults. */
const EXPECTED = /^(kill|hardTimeout|ThrottlingException|InternalServerError)$|runs no job|keep changing/;

/** An operator who starts backfills while the jobs run, and afterwards runs each of them again until it has ended. */
export class Backfills {
  /** `{ name, source, startMs, endMs, isComplete }`, for each time that one was started. */
  runs = [];

  constructor(world) {
    this.world = world;
    this.dice = world.dice('backfills');
    const command = (_, code) => {
      const table = openTable(readTableOnly(world.properties.groups()));
      const properties = { read: async () => world.properties.groups(), authority: 'deployed' };
      return (request) => runBackfill({ ...request, table, properties, code });
    };
    this.invoke = createFunction(world, 'backfill', command, TIMEOUT_MS, {
      mostWrites: 25,
      odds: { kill: world.scenario.afterKill ? 0.8 : 0.5 },
    });
  }

  /** `exportAgain` adds a row to the file. */
  async duringStorm(exportAgain) {
    const { world, dice } = this;
    const running = [];
    while (world.scenario.backfills.length > 0) {
      await world.scheduler.sleep(dice.between(4000, 14_000));
      if (!world.stormy) break;
      const { jobs } = world.properties.versions.at(-1);
      // The newest job has the most to catch up on.
      const job = dice.pick([jobs.at(-1), dice.pick(jobs)]);
      const source = dice.pick(world.scenario.backfills);
      running.push(this.#run(job, source).then((error) => error && this.#changeAfterKill(exportAgain)));
      if (dice.chance(0.5) && world.count('overlappingBackfills')) {
        const other = dice.pick([source, source, dice.pick(world.scenario.backfills)]);
        running.push(world.scheduler.sleep(dice.below(150)).then(() => this.#run(job, other)));
      }
    }
    await Promise.all(running);
  }

  async #changeAfterKill(exportAgain) {
    const { world } = this;
    const { afterKill } = world.scenario;
    if (!afterKill || !world.stormy) return;
    world.count(`${afterKill}ChangedAfterKill`);
    if (afterKill === 'input') await exportAgain();
    if (afterKill === 'job') world.properties.change();
    if (afterKill === 'code') await world.code.mayMend(world.file.entries);
  }

  /** Rejects go last, as the others add to them. */
  async finish() {
    const { world } = this;
    if (this.runs.length === 0) return;
    // A run that failed may still have calls under way.
    await world.scheduler.sleep(30_000);
    world.code.mend();
    for (const name of new Set(this.runs.map((run) => run.name)))
      await this.#finishJob(world.properties.everyJob.get(name));
  }

  async #finishJob(job) {
    const { world } = this;
    for (const source of world.properties.isRunning(job.name) ? [] : await this.#unfinishedSources(job.name))
      if (world.count('backfillOfRemovedJob')) await this.#run(job, source);
    // A new backfill needs a job that runs.
    world.properties.putBack(job.name);
    const isNeeded = (source) =>
      this.runsOf(job.name, source).length > 0 || (source === 'rejects' && world.code.isUsed);
    for (const source of ['stream', 'files', 'rejects'].filter(isNeeded)) await this.#run(job, source);
  }

  async #unfinishedSources(name) {
    const items = await this.world.scheduler.step(this.world.table.items);
    const notes = items.filter(({ pk, sk }) => pk.S === '_backfill' && sk.S.startsWith(`${name}#`));
    return new Set(notes.map(({ sk }) => sk.S.split('#')[2]));
  }

  runsOf(name, source) {
    return this.runs.filter((run) => run.name === name && (!source || run.source === source));
  }

  async #run(job, source) {
    const { world } = this;
    const run = { name: job.name, source, startMs: Date.now(), endMs: Infinity };
    const isStormy = world.stormy;
    this.runs.push(run);
    world.scheduler.log(`backfills ${job.name} from ${source}`);
    const request = { job: job.name, source: source === 'files' ? this.#fileSource(job) : { kind: source } };
    const { response, error } = await this.invoke(request);
    Object.assign(run, { endMs: Date.now(), isComplete: !error });

    if (response?.rows > 0) world.count(`backfillFrom${source[0].toUpperCase()}${source.slice(1)}`);
    if (error?.message === 'kill') world.count('killedBackfill');
    if (error && !(isStormy && EXPECTED.test(error.message)))
      world.fail('a backfill ends', `${job.name} from ${source}: ${error.stack}`);
    return error;
  }

  /** The one file, under a new name each time. During the storm, a run may take only the rows before or after a time. */
  #fileSource(job) {
    const { world, dice } = this;
    const records = world.file.entries.map(({ parts }) => parts[0].data);
    const contents = { hash: `contents${records.length}`, records: () => records, close: async () => {} };
    const file = { name: `archive ${this.runs.length}`, sizeBytes: 1, open: async () => contents };
    const timeMs = dice.pick(world.file.entries.flatMap(({ rows }) => rows)).timeMs;
    const mayBeCut = world.stormy && !(job.query && job.window === 'total');
    const cut = mayBeCut && dice.pick([{}, { fromMs: timeMs }, { toMs: timeMs }]);
    return { kind: 'files', paths: ['archive'], files: () => [file], ...cut };
  }
}

/** Kinesis may give fewer records than it was asked for. That makes a backfill of a short shard take several segments. */
export function shortPages(world) {
  const dice = world.dice('pages');
  return (call, next) =>
    next(
      call.name === 'GetRecords'
        ? { ...call, input: { ...call.input, Limit: Math.min(call.input.Limit, dice.between(1, 4)) } }
        : call,
    );
}
