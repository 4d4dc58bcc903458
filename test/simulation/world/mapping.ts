/** Once faults have stopped, a shard must move on within this many tries. */
const MAX_TRIES = 15;

/** Lambda's event source mapping for one shard: in order, at least once, and with any batch boundaries. */
export class Mapping {
  #checkpoint = 0;
  #fruitlessTries = 0;
  #overlapping = [];

  constructor(world, shard) {
    this.world = world;
    this.shard = shard;
    this.dice = world.dice(shard.name);
  }

  /** Polls until the storm is over, and then delivers what is left. */
  async follow() {
    const { scheduler } = this.world;
    while (this.world.stormy) {
      await scheduler.sleep(this.#happens('laggingShard') ? this.dice.between(3000, 12_000) : this.dice.below(2000));
      if (this.#happens('replay')) this.#checkpoint = this.dice.pick([0, this.dice.below(this.#checkpoint)]);
      if (this.#checkpoint < this.shard.entries.length) await this.#advance();
    }
    await Promise.all(this.#overlapping);
    await this.catchUp();
  }

  async catchUp() {
    while (this.#checkpoint < this.shard.entries.length && this.#fruitlessTries < MAX_TRIES) await this.#advance();
  }

  replay() {
    this.#checkpoint = 0;
    return this.catchUp();
  }

  #happens(fault) {
    const { world, dice } = this;
    return world.stormy && dice.chance(world.scenario.odds[fault]) && world.count(fault);
  }

  async #advance() {
    const { world, shard } = this;
    const from = this.#checkpoint;
    // An invocation that Lambda has given up on may still be running.
    if (this.#happens('overlappingWriters')) this.#overlapping.push(this.#deliver(from));
    const { next, failed, error } = await this.#deliver(from);
    if (!this.#happens('lostCheckpoint')) this.#checkpoint = next;
    if (world.stormy) await world.code.mayMend(shard.entries.slice(this.#checkpoint).filter(({ tries }) => tries));
    if (failed && this.#happens('changeBeforeRetry')) world.properties.change();

    this.#fruitlessTries = next > from || world.stormy ? 0 : this.#fruitlessTries + 1;
    if (this.#fruitlessTries < MAX_TRIES) return;
    world.stalled = true;
    world.fail(
      'every shard moves on',
      `${shard.name} is stuck at its record ${from}: ${error?.message ?? 'cut short'}`,
    );
  }

  /** One try. It notes on each entry when it was tried and when it was first reported as done. */
  async #deliver(from) {
    const { world, shard } = this;
    const batch = shard.entries.slice(from, from + this.dice.between(1, 12));
    const span = { startMs: Date.now(), endMs: Infinity };
    for (const entry of batch.filter(({ doneMs }) => doneMs === undefined))
      entry.tries = [...(entry.tries ?? []), span];

    const event = shard.eventOf(this.#happens('reversedBatch') ? batch.toReversed() : batch);
    world.scheduler.log(`delivers records ${from} to ${from + batch.length - 1} of ${shard.name}`);
    const { response, error } = await world.inTurn(() => world.write(event));
    span.endMs = Date.now();

    const done = error ? 0 : this.#countDone(batch, response);
    for (const entry of batch.slice(0, done)) entry.doneMs ??= Date.now();
    return { next: from + done, failed: done < batch.length, error };
  }

  #countDone(batch, { batchItemFailures: [failure] }) {
    // Lambda ignores what a function answers to Kafka.
    if (!failure || this.shard.kind === 'kafka') return batch.length;
    this.world.count('partialResponse');
    const index = batch.findIndex(({ position }) => position === failure.itemIdentifier);
    if (index < 0) this.world.fail('a failure names a record of its batch', failure.itemIdentifier);
    return Math.max(index, 0);
  }
}
