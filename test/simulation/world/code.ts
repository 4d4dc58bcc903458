/** A deploy takes longer than any call that a killed invocation has under way. */
const DEPLOY_MS = 5000;

const FAILING_TAG = 'z';
const BROKEN = { transform: (row) => (row.tag === FAILING_TAG ? JSON.parse('') : row) };
const MENDED = { transform: (row) => row };

/** Custom code that fails on some rows until it is mended, under the same version. Most scenarios have none. */
export class Code {
  constructor(world) {
    this.world = world;
    this.dice = world.dice('code');
    this.isUsed = world.scenario.afterKill === 'code';
    this.current = this.isUsed ? BROKEN : undefined;
  }

  mayHaveRejected({ rows }) {
    return this.isUsed && rows.some(({ tag }) => tag === FAILING_TAG);
  }

  /** Called when `entries` are about to be read again. */
  async mayMend(entries) {
    if (this.current !== BROKEN || !entries.some((entry) => this.mayHaveRejected(entry)) || this.dice.chance(0.4))
      return;
    await this.world.scheduler.sleep(DEPLOY_MS);
    this.world.count('mendedCode');
    this.mend();
  }

  mend() {
    if (this.isUsed) this.current = MENDED;
  }
}
