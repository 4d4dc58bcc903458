import type { Command } from 'commander';
import { openTable } from '../../cloud/store/table.js';
import { verify } from '../../cloud/verify/verify.js';
import { loadApplication } from '../config/load.js';
import { addCommand, codeOption, formatOption, loadCode, type PropertyOptions } from '../config/options.js';
import { VerdictPrinter } from '../format/verdicts.js';
import { EXIT } from '../process/exit.js';
import { setExitCode } from '../process/host.js';
import { counted, say, showProgress, showStatus } from '../process/terminal.js';

interface VerifyOptions extends PropertyOptions {
  readonly job: string;
  readonly from?: string;
  readonly to?: string;
  readonly format: 'table' | 'jsonl';
  readonly code?: string;
}

export function addVerify(program: Command): void {
  addCommand(
    program,
    'verify',
    "recompute a job from its stream, and compare it with the table's windows",
    'verify --stack Windrow --job prices --from 2026-01-05',
  )
    .requiredOption('-j, --job <name>', 'the job')
    .option('--from <time>', 'windows that start at or after this')
    .option('--to <time>', 'windows that start before this')
    .addOption(formatOption())
    .addOption(codeOption())
    .action(run);
}

async function run(options: VerifyOptions): Promise<void> {
  const application = await loadApplication(options);
  const code = await loadCode(options.code);
  let records = 0;
  const onRecords = (count: number): void => {
    records += count;
    showProgress(records, undefined);
  };
  showStatus('Reading the table');
  const table = openTable(application.table);
  const { job, verdicts, notes } = await verify({ ...options, table, application, code, onRecords });

  const printer = new VerdictPrinter(job, options.format);
  for await (const verdict of verdicts) await printer.add(verdict);
  const { same, differs, unchecked } = await printer.finish();
  for (const note of notes) say(note);
  if (same + differs === 0) {
    const isEmpty = unchecked === 0 && notes.length === 0;
    say(
      `Nothing was checked${isEmpty ? ': neither the table nor what the job has read of the stream has such a window' : ''}.`,
    );
    return setExitCode(EXIT.nothingChecked);
  }
  const outcome =
    differs === 0 ? 'none differs' : `${differs.toLocaleString('en-US')} ${differs === 1 ? 'differs' : 'differ'}`;
  const rest = unchecked > 0 ? ` ${counted(unchecked, 'window')} could not be checked.` : '';
  say(`Checked ${counted(same + differs, 'window')} against ${counted(records, 'record')}; ${outcome}.${rest}`);
  if (differs > 0) setExitCode(EXIT.differs);
}
