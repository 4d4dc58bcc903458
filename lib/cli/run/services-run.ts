import { openStream } from '../../cloud/aws/kinesis.js';
import { readRejects } from '../../cloud/backfill/listed-rejects.js';
import { panesByScan } from '../../cloud/read/all-keys.js';
import { stateOf } from '../../core/aggregates/cell.js';
import { jobOf } from '../../core/catalog/definition.js';
import { ROWS } from '../../core/jobs/job.js';
import { type Application, readApplication } from '../../core/properties/application.js';
import { mergeGroups } from '../../core/properties/groups.js';
import type { CustomCode } from '../../core/records/custom.js';
import { resultOfJson } from '../../core/results/result.js';
import { groupBy } from '../../core/support/iterate.js';
import { chooseInput } from '../config/load.js';
import { printAllWindows } from '../format/report.js';
import { produce } from '../local/producer.js';
import { Runner } from '../local/runner.js';
import { definitionsOf, type Sandbox, startSandbox } from '../local/sandbox.js';
import type { Engine } from './engine.js';
import { PassedRows } from './passed-rows.js';

/** Puts the records on an embedded stream, from which the real handler writes them to an embedded table. */
export async function startServicesRun(application: Application, code: CustomCode): Promise<Engine> {
  const sandbox = await startSandbox(withRowsOutput(application), { useEndpoints: false });
  try {
    const passed = new PassedRows();
    const runner = new Runner(sandbox, code, async (_, lines) => {
      for (const [job, results] of groupBy(lines.map(resultOfJson), (result) => result.job))
        await passed.add(job, results);
    });
    const pollers = new Map(
      await Promise.all(sandbox.inputs.map(async (input) => [input.id, await runner.pollerOf(input)] as const)),
    );
    return {
      async add(inputId, records) {
        await produce(openStream(chooseInput(sandbox.inputs, inputId)), records);
        await pollers.get(inputId)?.drain();
        await runner.flush();
      },
      async finish(format) {
        const results = await printAllWindows(sandbox, format, (job) => passed.of(job));
        const hasRejects = runner.totals.get('RowsRejected') > 0;
        return { results, rowsCounted: await rowsIn(sandbox), rowsPassed: passed.count, hasRejects };
      },
      rejects: () => readRejects(sandbox.table),
      async stop() {
        await Promise.all([sandbox.stop(), passed.close()]);
      },
    };
  } catch (error) {
    await sandbox.stop();
    throw error;
  }
}

/** Rows that are not aggregated reach only outputs. This adds one that has no emulator, and so is only shown. */
function withRowsOutput(application: Application): Application {
  const jobs = application.jobs.filter(({ rowColumns }) => rowColumns).map(({ name }) => name);
  const output = {
    connector: 'firehose',
    'delivery.stream.name': 'rows',
    'sink.format': 'result',
    'sink.jobs': jobs.join(),
  };
  return jobs.length > 0 ? readApplication(mergeGroups(application.groups, { 'Output.rows': output })) : application;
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
