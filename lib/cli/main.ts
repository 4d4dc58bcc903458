import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { supportKinesalite } from '../cloud/aws/kinesalite.js';
import { PACKAGE_ROOT } from '../package-files.js';
import { addBackfill } from './commands/backfill.js';
import { addCheck } from './commands/check.js';
import { addDemo } from './commands/demo.js';
import { addDev } from './commands/dev.js';
import { addDrop } from './commands/drop.js';
import { addEstimate } from './commands/estimate.js';
import { addGenerate } from './commands/generate.js';
import { addInit } from './commands/init.js';
import { addInvoke } from './commands/invoke.js';
import { addQuery } from './commands/query.js';
import { addRecord } from './commands/record.js';
import { addRejects } from './commands/rejects.js';
import { addRun } from './commands/run.js';
import { addSend } from './commands/send.js';
import { addSetup } from './commands/setup.js';
import { addStatus } from './commands/status.js';
import { addVerify } from './commands/verify.js';
import { reportError } from './process/exit.js';
import { type Host, runOnHost, setExitCode } from './process/host.js';
import { clearStatus } from './process/terminal.js';

const COMMANDS = [
  addDemo,
  addInit,
  addRun,
  addCheck,
  addEstimate,
  addDev,
  addSetup,
  addInvoke,
  addSend,
  addGenerate,
  addRecord,
  addQuery,
  addRejects,
  addStatus,
  addBackfill,
  addDrop,
  addVerify,
];

const EXIT_CODES = `
Exit codes: 0 done; 1 a service or the network failed; 2 a mistake in the command, properties or file;
3 records were rejected under --strict; 4 verify found a difference; 5 verify could check nothing; 130 interrupted.`;

/** Runs one command, given the arguments after `windrow`, and returns its exit code. */
export function main(args: readonly string[], host: Host): Promise<number> {
  supportKinesalite();
  return runOnHost(host, async () => {
    try {
      await createProgram(host).parseAsync(args, { from: 'user' });
    } catch (error) {
      setExitCode(reportError(error));
    }
    clearStatus();
  });
}

function createProgram(host: Host): Command {
  const { version, description } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
  const program = new Command('windrow')
    .description(description)
    .version(version)
    .addHelpText('after', EXIT_CODES)
    .configureOutput({ writeOut: (text) => host.stdout.write(text), writeErr: (text) => host.stderr.write(text) })
    .exitOverride();
  for (const add of COMMANDS) add(program);
  return program;
}
