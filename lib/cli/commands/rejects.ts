import type { Command } from 'commander';
import { readRejects } from '../../cloud/backfill/listed-rejects.js';
import { definitionIn, readCatalog } from '../../cloud/store/catalog.js';
import { jobOf } from '../../core/catalog/definition.js';
import { OUTPUT_PREFIX, OUTPUT_STREAM_GROUP } from '../../core/properties/groups.js';
import { pagesOf } from '../../core/support/iterate.js';
import { loadTable } from '../config/load.js';
import { addCommand, formatOption, type PropertyOptions } from '../config/options.js';
import { RejectLines } from '../format/reject-lines.js';
import { formatTable } from '../format/table.js';
import { counted, print, printable, say } from '../process/terminal.js';

interface RejectsOptions extends PropertyOptions {
  readonly job?: string;
  readonly format: 'table' | 'jsonl';
}

const TABLE_ROWS = 200;

export function addRejects(program: Command): void {
  addCommand(
    program,
    'rejects',
    'print the rejected rows; jsonl has each whole record in base64',
    'rejects --stack Windrow --format jsonl',
  )
    .option('-j, --job <name>', "only this job's, or this output's")
    .addOption(formatOption())
    .action(rejects);
}

async function rejects(options: RejectsOptions): Promise<void> {
  const table = await loadTable(options);
  const catalog = await readCatalog(table);
  const lines = new RejectLines(catalog?.definitions.map(jobOf) ?? []);
  let count = 0;
  // Each line of jsonl holds a whole record, so print them one at a time.
  for await (const page of pagesOf(readRejects(table, options.job), options.format === 'table' ? TABLE_ROWS : 1)) {
    count += page.length;
    if (options.format === 'jsonl') {
      await print(printable(JSON.stringify(page[0])));
    } else {
      const rows = page.map((reject) => {
        const { job, arrival, shard, row, reason } = reject;
        return [job, arrival, shard, String(row), reason, lines.lineOf(reject)];
      });
      await print(formatTable(['job', 'arrival', 'shard', 'row', 'reason', 'record'], rows));
    }
  }
  // A mistyped name must not look like a job with no rejects.
  const { job = '' } = options;
  const isOutput = OUTPUT_STREAM_GROUP.test(job) || (job.startsWith(OUTPUT_PREFIX) && catalog?.groups[job]);
  if (count === 0 && job && !isOutput) definitionIn(table, catalog, job);
  say(`${counted(count, 'row')} rejected.`);
}
