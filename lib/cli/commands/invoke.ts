import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { readRejects } from '../../cloud/backfill/listed-rejects.js';
import type { StreamEvent } from '../../core/records/event.js';
import { messageOf, UserError } from '../../core/support/errors.js';
import { decodeText } from '../../core/support/text.js';
import { loadApplication } from '../config/load.js';
import { addCommand, codeOption, formatOption, loadCode, type PropertyOptions } from '../config/options.js';
import { describeCounts, printAllWindows, reportRejects } from '../format/report.js';
import { RESULT_FORMATS, type ResultFormat } from '../format/results.js';
import { Runner } from '../local/runner.js';
import { startSandbox } from '../local/sandbox.js';
import { host } from '../process/host.js';
import { say, warn } from '../process/terminal.js';

interface InvokeOptions extends PropertyOptions {
  readonly format: ResultFormat;
  readonly embedded?: boolean;
  readonly code?: string;
}

export function addInvoke(program: Command): void {
  addCommand(
    program,
    'invoke <events...>',
    'give recorded Lambda events to the handler, on a local table, and print the windows',
    'invoke --properties config/prices.yaml event.json',
  )
    .addOption(formatOption(RESULT_FORMATS))
    .option('--embedded', 'use a fresh table in memory even if the properties name a local one')
    .addOption(codeOption())
    .action(invoke);
}

async function invoke(paths: readonly string[], options: InvokeOptions): Promise<void> {
  const application = await loadApplication(options);
  const events: { path: string; event: StreamEvent }[] = [];
  for (const path of paths) events.push({ path, event: await readEvent(path) });
  const code = await loadCode(options.code);
  const sandbox = await startSandbox(application, {
    useEndpoints: !options.embedded && !options.stack,
    keepInputs: true,
  });
  try {
    const runner = new Runner(sandbox, code, async (id, lines) => {
      for (const line of lines) say(`${id}: ${line}`);
    });
    for (const { path, event } of events) {
      const before = new Map(runner.totals.counts);
      await runner.deliver(event).catch((error: unknown) => {
        throw error instanceof UserError ? new UserError(`${path}: ${error.message}`) : error;
      });
      say(`${path}: ${describeCounts((name) => runner.totals.get(name) - (before.get(name) ?? 0))}.`);
    }
    await runner.flush();
    for (const { message } of runner.warnings.all()) warn(message);
    await printAllWindows(sandbox, options.format);
    if (runner.totals.get('RowsRejected') > 0)
      await reportRejects(readRejects(sandbox.table), sandbox.application.jobs);
  } finally {
    await sandbox.stop();
  }
}

async function readEvent(path: string): Promise<StreamEvent> {
  try {
    return JSON.parse(decodeText(path === '-' ? await buffer(host().stdin) : readFileSync(path)));
  } catch (error) {
    throw new UserError(
      `Cannot read the event ${path}: ${messageOf(error)}. For a file of plain records, use windrow run.`,
    );
  }
}
