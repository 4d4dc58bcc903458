import { openStream } from '../../cloud/aws/kinesis.js';
import { readRejects } from '../../cloud/backfill/listed-rejects.js';
import { panesByScan } from '../../cloud/read/all-keys.js';
import { stateOf } from '../../core/aggregates/cell.js';
import { jobOf } from '../../core/catalog/definition.js';
import { ROWS } from '../../core/jobs/job.js';
import type { Application } from '../../core/properties/application.js';
import type { CustomCode } from '../../core/records/custom.js';
import { chooseInput } from '../config/load.js';
import { printAllWindows } from '../format/report.js';
import { produce } from '../local/producer.js';
import { Runner } from '../local/runner.js';
import { definitionsOf, type Sandbox, startSandbox } from '../local/sandbox.js';
import type { Engine } from './engine.js';

/** Puts the records on an embedded stream, from which the real handler writes them to an embedded table. */
export async function startServicesRun(application: Application, inputId: string, code: CustomCode): Promise<Engine> {
  const sandbox = await startSandbox(application, { useEndpoints: false });
  try {
    const runner = new Runner(sandbox, code);
    const input = chooseInput(sandbox.inputs, inputId);
    const poller = await runner.pollerOf(input);
    return {
      async add(records) {
        await produce(openStream(input), records);
        await poller.drain();
        await runner.flush();
      },
      async finish(format) {
        const windows = await printAllWindows(sandbox, format);
        return { windows, rowsCounted: await rowsIn(sandbox), hasRejects: runner.totals.get('RowsRejected') > 0 };
      },
      rejects: () => readRejects(sandbox.table),
      stop: () => sandbox.stop(),
    };
  } catch (error) {
    await sandbox.stop();
    throw error;
  }
}

/** The handler's own count misses a write whose reply timed out, as happens when the emulators are busy. */
async function rowsIn(sandbox: Sandbox): Promise<number> {
  let rows = 0;
  for (const definition of await definitionsOf(sandbox)) {
    const panes = panesByScan(sandbox.table, jobOf(definition), { fromMs: -Infinity, toMs: Infinity });
    for await (const { state } of panes) rows += stateOf(state, ROWS);
  }
  return rows;
}
