import { openStream } from '../../cloud/aws/kinesis.js';
import { streamOutputsOf } from '../../core/properties/application.js';
import type { KinesisInput } from '../../core/properties/input.js';
import type { StreamSettings } from '../../core/properties/resources.js';
import type { ShowOutput } from './local-outputs.js';
import { anyHasMore, Poller } from './poller.js';
import type { Sandbox } from './sandbox.js';

const OUTPUT_BATCH = 1000;

/** A poller for each stream that a sandbox has now. One that outlives a change of properties keeps its place. */
export class StreamReaders {
  private pollers = new Map<string, Poller>();

  constructor(
    private readonly sandbox: Sandbox,
    private readonly openInput: (input: KinesisInput) => Promise<Poller>,
    private readonly showOutput: ShowOutput,
  ) {}

  async follow(): Promise<void> {
    const { inputs, application } = this.sandbox;
    const pollers = new Map<string, Poller>();
    for (const input of inputs)
      pollers.set(idOf(input), this.pollers.get(idOf(input)) ?? (await this.openInput(input)));
    for (const output of streamOutputsOf(application)) {
      const options = { fromMs: Date.now(), batchSize: OUTPUT_BATCH };
      const open = (): Poller =>
        new Poller(openStream(output), options, (records) =>
          this.showOutput(
            output.id,
            records.map(({ kinesis }) => Buffer.from(kinesis.data, 'base64').toString()),
          ),
        );
      pollers.set(idOf(output), this.pollers.get(idOf(output)) ?? open());
    }
    this.pollers = pollers;
  }

  /** Whether there may be more to read at once. A stream that fails does not hold the others back. */
  poll(): Promise<boolean> {
    return anyHasMore([...this.pollers.values()].map((poller) => poller.poll()));
  }
}

function idOf({ id, name, connection }: StreamSettings): string {
  return JSON.stringify([id, name, connection.endpoint]);
}
