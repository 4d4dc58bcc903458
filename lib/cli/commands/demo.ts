import { join } from 'node:path';
import type { Command } from 'commander';
import { openStream } from '../../cloud/aws/kinesis.js';
import { Reader } from '../../cloud/runtime/results-reader.js';
import type { KinesisEventRecord } from '../../core/records/event.js';
import { collect, range } from '../../core/support/iterate.js';
import { seededRandom } from '../../core/support/random.js';
import { PACKAGE_ROOT } from '../../package-files.js';
import { chooseInput, loadApplication } from '../config/load.js';
import { printAllWindows } from '../format/report.js';
import { generate } from '../local/generators.js';
import { produce } from '../local/producer.js';
import { Runner } from '../local/runner.js';
import { startSandbox } from '../local/sandbox.js';
import { EXIT } from '../process/exit.js';
import { setExitCode } from '../process/host.js';
import { print, say } from '../process/terminal.js';

const TICKS = 3000;
const SHARDS = 4;
const START_MS = Date.parse('2026-01-05T10:00:00Z');
const SPAN_MS = 15_000;

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('show exact counts under redelivery, with stock ticks on embedded services')
    .addHelpText('after', '\nExample:\n  $ windrow demo')
    .action(demo);
}

async function demo(): Promise<void> {
  const set = [`InputStream0/stream.shards=${SHARDS}`, 'InputStream0/source.batch.size=150'];
  const sandbox = await startSandbox(
    await loadApplication({ properties: join(PACKAGE_ROOT, 'config', 'prices.yaml'), set }),
    { useEndpoints: false },
  );
  try {
    say(`Sending stock ticks over ${SHARDS} shards, and delivering some batches again with different boundaries.\n`);
    const random = seededRandom(1);
    const input = chooseInput(sandbox.inputs, undefined);
    const ticks = range(TICKS).map((index) => generate('stock', START_MS + (index * SPAN_MS) / TICKS, random));
    await produce(openStream(input), ticks);

    const runner = new Runner(sandbox);
    const earlier = new Map<string | undefined, KinesisEventRecord[]>();
    const poller = await runner.pollerOf(input, async (batch) => {
      // Every second batch is delivered twice: first only its start, then whole with the end of the previous batch.
      const shard = batch[0]?.eventID.split(':')[0];
      const previous = earlier.get(shard) ?? [];
      earlier.set(shard, previous.length > 0 ? [] : batch);
      if (previous.length > 0) await runner.deliver({ Records: batch.slice(0, Math.ceil(batch.length / 3)) });
      await runner.deliver({ Records: [...previous.slice(previous.length / 2), ...batch] });
    });
    await poller.drain();
    await runner.flush();

    await printAllWindows(sandbox, 'table');
    const { name: tableName, client } = sandbox.table;
    const windows = await collect(new Reader({ tableName, client }).windows({ job: 'prices' }));
    const rows = windows.reduce((total, window) => total + window.rows, 0);
    await print(`\nRecords sent: ${TICKS}, delivered: ${runner.totals.get('RecordsIn')}, counted: ${rows}`);
    if (rows !== TICKS) setExitCode(EXIT.failed);
  } finally {
    await sandbox.stop();
  }
}
