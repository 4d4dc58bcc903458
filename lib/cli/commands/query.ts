import type { Command } from 'commander';
import { completeUntil } from '../../cloud/journal/cuts.js';
import { queryWindows } from '../../cloud/read/query.js';
import { type Catalog, definitionIn, readCatalog } from '../../cloud/store/catalog.js';
import { openTable } from '../../cloud/store/table.js';
import { jobOf } from '../../core/catalog/definition.js';
import { requireStoredResults } from '../../core/jobs/job.js';
import { keysSpelled } from '../../core/jobs/key.js';
import { readTableOnly } from '../../core/properties/application.js';
import { JOB_PREFIX, type PropertyGroups } from '../../core/properties/groups.js';
import type { WindowResult } from '../../core/results/result.js';
import { UserError } from '../../core/support/errors.js';
import { loadGroups } from '../config/load.js';
import { addCommand, formatOption, type PropertyOptions, repeated, wholeNumber } from '../config/options.js';
import { printResults, RESULT_FORMATS, type ResultFormat } from '../format/results.js';
import { say } from '../process/terminal.js';

interface QueryOptions extends PropertyOptions {
  readonly job?: string;
  readonly key?: readonly string[];
  readonly from?: string;
  readonly to?: string;
  readonly every?: string;
  readonly top?: number;
  readonly by?: string;
  readonly format: ResultFormat;
}

export function addQuery(program: Command): void {
  addCommand(
    program,
    'query',
    "print a job's windows",
    'query --stack Windrow --job prices --key AMZN --from 2026-01-05 --every 1h',
  )
    .option('-j, --job <name>', 'the job (default: the only one)')
    .option(
      '-k, --key <part>',
      'one part of the key; repeat it for each part; null also finds a missing value',
      repeated,
    )
    .option('--from <time>', 'windows that start at or after this')
    .option('--to <time>', 'windows that start before this')
    .option('--every <duration>', 'roll up into windows of this size')
    .option('--top <count>', "only each window's highest keys", wholeNumber)
    .option('--by <value>', 'what --top ranks by (default: rows)')
    .addOption(formatOption(RESULT_FORMATS))
    .action(query);
}

async function query(options: QueryOptions): Promise<void> {
  const { key: parts, from, to, every, format } = options;
  if (options.by && !options.top) throw new UserError('--by says what --top ranks by, so give --top N as well.');
  const top = options.top === undefined ? undefined : { count: options.top, by: options.by ?? 'rows' };
  const groups = await loadGroups(options);
  const table = openTable(readTableOnly(groups));
  const catalog = await readCatalog(table);
  const job = options.job ?? onlyJob(groups, catalog);
  if (groups[JOB_PREFIX + job] && !catalog?.definitions.some(({ name }) => name === job)) {
    return say(`No batch has reached the job ${job} yet. The first comes a batching window after the first record.`);
  }
  const definition = definitionIn(table, catalog, job);
  requireStoredResults(jobOf(definition), 'query');
  // Read before the results, so that a flush in between cannot make it claim too much.
  const until = await completeUntil(table, jobOf(definition));
  if (until) say(`The results of ${job} are complete for records that arrived up to ${until.toJSON()}.`);
  else if (until === null) say(`The results of ${job} may be incomplete: no scheduled flush has finished yet.`);
  const onScan = (reason: string): void => say(`Scanning the whole table, as there is no --key and ${reason}.`);

  async function* results(): AsyncGenerator<WindowResult> {
    for (const key of parts ? keysSpelled(parts) : [undefined])
      yield* queryWindows(table, definition, { job, key, from, to, every, top, onScan });
  }
  if ((await printResults(jobOf(definition), results(), format, top !== undefined)) === 0) say('No window matches.');
}

/** Jobs that have stopped are considered only if the properties have none. */
function onlyJob(groups: PropertyGroups, catalog: Catalog | undefined): string {
  const running = Object.keys(groups).flatMap((id) => (id.startsWith(JOB_PREFIX) ? [id.slice(JOB_PREFIX.length)] : []));
  const names = running.length > 0 ? running : (catalog?.definitions.map(({ name }) => name) ?? []);
  const [only] = names;
  if (only && names.length === 1) return only;
  throw new UserError(`Say which job with --job. The jobs: ${names.join(', ') || 'none'}.`);
}
