import type { Command } from 'commander';
import { SEGMENT_RETENTION_DAYS } from '../../cloud/journal/segment-store.js';
import { readCatalog } from '../../cloud/store/catalog.js';
import { dropJob } from '../../cloud/store/drop.js';
import { UserError } from '../../core/support/errors.js';
import { loadTable } from '../config/load.js';
import { addCommand, type PropertyOptions } from '../config/options.js';
import { confirm, counted, say } from '../process/terminal.js';

interface DropOptions extends PropertyOptions {
  readonly job: string;
  readonly yes?: boolean;
}

export function addDrop(program: Command): void {
  addCommand(
    program,
    'drop',
    "delete one job's results, rejects and definition, after asking",
    'drop --stack Windrow --job prices',
  )
    .requiredOption('-j, --job <name>', 'the job')
    .option('-y, --yes', 'do not ask')
    .action(drop);
}

async function drop(options: DropOptions): Promise<void> {
  const { job } = options;
  const table = await loadTable(options);
  const { definitions = [] } = (await readCatalog(table)) ?? {};
  const names = definitions.map(({ name }) => name);
  if (
    !options.yes &&
    !(await confirm(`Delete every result and reject of the job ${job} from ${table.name}? This cannot be undone.`))
  ) {
    throw new UserError('Nothing was deleted. Answer yes, or pass --yes.');
  }
  // An interrupted drop leaves items without a definition, so look for items even if the job is unknown.
  const items = await dropJob(table, job);
  if (items === 0 && !names.includes(job))
    throw new UserError(`The table has no job ${job}. Its jobs: ${names.join(', ') || 'none'}.`);
  say(
    `Dropped ${job} and ${counted(items, 'item')}. If the job is still in the properties, it starts again from nothing.`,
  );
  say('What it delivered to outputs stays there, items in a table of your own too.');
  const { pairs, generation } = definitions.find(({ name }) => name === job) ?? {};
  if (pairs?.flush) {
    say(
      `Its segments stay in the journal, under ${job}/${generation}/, and are never read again. A bucket that the stack created deletes them after ${SEGMENT_RETENTION_DAYS} days.`,
    );
  }
}
