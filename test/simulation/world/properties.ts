import { DAY_MS, FLUSHES_MS, pairsOf, randomJob } from '../jobs.js';
import { havingsOf } from '../queries.js';
import { INPUT_STREAM, TOPIC } from './inputs.js';

export const IDLE_TIMEOUT_MS = 20_000;

export const mayFlush = ({ kinds, jobs }) => kinds.flush > 0 || jobs.some(({ flushMs }) => flushMs);
export const needsSchedule = (scenario) => scenario.outputs.includes('final') || mayFlush(scenario);

/**
 * Each takes the running jobs, one of them, and the `Properties`. It gives the jobs that run from then on, or
 * nothing if it does not apply. A job is never edited in place, as the checks need every version of it.
 */
export const CHANGES = {
  filter: edit((job, dice) => ({ dropsTag: other(job.dropsTag, [undefined, 'x', 'y'], dice) })),
  lateness: edit((job, dice) => ({ latenessMs: other(job.latenessMs, [Infinity, 3000, 8000], dice) })),
  grace: edit((job, dice, { scenario }) => ({ graceMs: other(job.graceMs, scenario.graces, dice) })),
  addAggregates: edit(() => ({ hasAdded: true })),
  having: edit((job, dice) => job.query && { having: other(job.having, [undefined, ...havingsOf(job)], dice) }),
  limit: edit((job, dice) => job.query?.startsWith('top') && { limit: other(job.limit, [1, 2, 3], dice) }),
  flush: edit((job, dice) => job.flushMs && { flushMs: other(job.flushMs, FLUSHES_MS, dice) }),
  // A typo in the first definition that the table sees is no change, and is not held back.
  retentionTypo: edit(
    (job, _, properties) =>
      job.window !== 'total' &&
      properties.hasRun(job.name) && { typoMs: job.typoMs ? undefined : DAY_MS, hadTypo: true },
  ),
  addJob: (jobs, _, { dice, scenario, newName }) => jobs.length < 4 && [...jobs, randomJob(newName(), dice, scenario)],
  // A job that stopped before any container saw its typo undone would keep the typo.
  removeJob: (jobs, job) => jobs.length > 1 && !job.hadTypo && jobs.filter((each) => each !== job),
  renameJob: (jobs, job, { newName }) =>
    !job.hadTypo && jobs.map((each) => (each === job ? { ...job, name: newName() } : each)),
  putJobBack(jobs, _, { dice, everyJob }) {
    const stopped = [...everyJob.values()].filter(({ name }) => !jobs.some((job) => job.name === name));
    return stopped.length > 0 && [...jobs, dice.pick(stopped)];
  },
};

function edit(changesOf) {
  return (jobs, job, properties) => {
    const changes = changesOf(job, properties.dice, properties);
    return changes && jobs.map((each) => (each === job ? { ...job, ...changes } : each));
  };
}

function other(present, choices, dice) {
  return dice.pick(choices.filter((choice) => choice !== present));
}

/** The properties as an operator edits them, with their whole history. */
export class Properties {
  /** `{ fromMs, jobs }`, oldest first. */
  versions = [];
  /** The latest definition of each job that has ever run, by name. */
  everyJob = new Map();
  newName = () => `job${this.everyJob.size}`;

  constructor(world) {
    this.world = world;
    this.scenario = world.scenario;
    this.dice = world.dice('changes');
    this.#set(world.scenario.jobs);
  }

  get #jobs() {
    return this.versions.at(-1).jobs;
  }

  /** Makes one of the changes that the scenario allows. */
  change() {
    const { dice, world } = this;
    const kind = dice.pick(this.scenario.changes);
    const jobs = kind && CHANGES[kind](this.#jobs, dice.pick(this.#jobs), this);
    if (!jobs) return;
    world.count(kind);
    this.#set(jobs);
  }

  isRunning(name) {
    return this.#jobs.some((job) => job.name === name);
  }

  /** Whether a record has been applied that can only have met this job. */
  hasRun(name) {
    const { maxAgeMs } = this.scenario;
    const isMet = ({ putMs, doneMs }) =>
      doneMs && this.definitionsDuring(name, putMs - maxAgeMs, doneMs).every(Boolean);
    return this.world.shards().some(({ entries }) => entries.some(isMet));
  }

  putBack(name) {
    if (!this.isRunning(name)) this.#set([...this.#jobs, this.everyJob.get(name)]);
  }

  undoTypos() {
    this.#set(this.#jobs.map((job) => ({ ...job, typoMs: undefined })));
  }

  /** Every definition that a job had at some time in a span, with undefined if it was not running. */
  definitionsDuring(name, startMs, endMs) {
    return this.versions
      .filter(({ fromMs }, index) => fromMs <= endMs && (this.versions[index + 1]?.fromMs ?? Infinity) >= startMs)
      .map(({ jobs }) => jobs.find((job) => job.name === name));
  }

  groups() {
    const { scenario, table, endpoints } = this.world;
    const stream = (name) => ({ 'stream.name': name, 'aws.endpoint': endpoints.kinesis });
    const topic = { topic: TOPIC, 'bootstrap.servers': 'broker:9092', 'source.idle.timeout': `${IDLE_TIMEOUT_MS}ms` };
    const inputs = [scenario.shards > 0 && stream(INPUT_STREAM), scenario.partitions > 0 && topic].filter(Boolean);
    const fed = scenario.named && { 'sink.jobs': this.world.named.jobNames };
    const outputs = scenario.outputs.map((emit) => ({
      ...stream(emit),
      ...fed,
      'sink.emit': emit,
      'sink.interval': '2s',
    }));
    const journal = mayFlush(scenario) && { journal: 's3://segments' };
    return Object.fromEntries([
      ['OutputTable0', { 'table.name': table.name, 'aws.endpoint': endpoints.dynamodb, ...journal }],
      ...inputs.map((pairs, index) => [`InputStream${index}`, pairs]),
      ...outputs.map((pairs, index) => [`OutputStream${index}`, pairs]),
      ...Object.entries(this.world.named.groups()),
      ...this.#jobs.map((job) => [`Job.${job.name}`, pairsOf(job)]),
    ]);
  }

  #set(jobs) {
    this.versions.push({ fromMs: Date.now(), jobs });
    for (const job of jobs) this.everyJob.set(job.name, job);
    this.world.scheduler.log(`jobs are ${JSON.stringify(jobs)}`);
  }
}
