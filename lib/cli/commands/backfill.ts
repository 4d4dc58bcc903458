import { type Command, Option } from 'commander';
import { endpointOf, isLoopback } from '../../cloud/aws/config.js';
import {
  type BackfillPlan,
  type BackfillProgress,
  type BackfillRequest,
  planBackfill,
  runBackfill,
} from '../../cloud/backfill/backfill.js';
import type { GivenProperties } from '../../cloud/backfill/target.js';
import { openTable } from '../../cloud/store/table.js';
import { readTableOnly } from '../../core/properties/application.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { UserError } from '../../core/support/errors.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { PRICE } from '../../prices.js';
import { loadGroups } from '../config/load.js';
import { addCommand, codeOption, loadCode, type PropertyOptions } from '../config/options.js';
import { FileInput, type FileInputOptions } from '../input/backfill-files.js';
import { withReadingOptions } from '../input/input-file.js';
import { host } from '../process/host.js';
import { confirm, counted, say, showProgress, showStatus, warn } from '../process/terminal.js';

interface BackfillOptions extends PropertyOptions, FileInputOptions {
  readonly job: string;
  readonly input?: readonly string[];
  readonly rejects?: boolean;
  readonly code?: string;
  readonly yes?: boolean;
}

const FILE_OPTIONS = ['from', 'to', 'as', 'inputFormat', 'encoding', 'delimiter', 'decimal'] as const;
/** Where there is no terminal, progress is a line this often. */
const LOG_EVERY_MS = 10 * SECOND_MS;

export function addBackfill(program: Command): void {
  const command = addCommand(
    program,
    'backfill',
    'add to a job what its stream holds from before it began, or files, or its rejects',
    'backfill --stack Windrow --job prices',
  )
    .requiredOption('-j, --job <name>', 'the job')
    .option('-i, --input <paths...>', 'files, folders or s3:// prefixes, in place of the stream')
    .option('--from <time>', "only the files' rows with an event time at or after this")
    .option('--to <time>', "only the files' rows with an event time before this")
    .option('--as <group>', "the input whose format the files have (default: the job's first)")
    .addOption(new Option('--rejects', "try the job's rejected rows again, in place of the stream").conflicts('input'))
    .addOption(codeOption())
    .option('-y, --yes', 'do not ask');
  withReadingOptions(command).action(backfill);
}

async function backfill(options: BackfillOptions): Promise<void> {
  const settings = readTableOnly(await loadGroups(options));
  const files = options.input && (await FileInput.list(options.input, options, settings));
  const request: BackfillRequest = {
    table: openTable(settings),
    job: options.job,
    properties: { read: () => loadGroups(options), authority: authorityOf(options, settings) },
    source: files ?? otherSourceOf(options),
    code: await loadCode(options.code),
    onProgress: progressPrinter(),
    onWarning: warn,
  };
  const plan = await planBackfill(request);
  for (const warning of [...plan.warnings, ...(files?.warnings() ?? [])]) warn(warning);
  say(describePlan(plan, request));
  if (!options.yes && !(await confirm('Go on? Rows that are added cannot be taken out again.')))
    throw new UserError('Nothing was written. Answer yes, or pass --yes.');

  const { records, rows, rejectedRows, duplicates, notes } = await runBackfill(request);
  const others = [
    ...(options.rejects ? [] : [`${rejectedRows.toLocaleString('en-US')} rejected`]),
    ...(plan.job.dedupe ? [`${counted(duplicates, 'duplicate')} left out`] : []),
  ];
  say(`${[`${counted(records, 'record')} read`, `${counted(rows, 'row')} counted`, ...others].join('; ')}.`);
  for (const note of notes) say(note);
}

/** A stack's own properties may change its catalog. A file or a `--set` may change only that of a local table. */
function authorityOf(
  { stack, properties, set = [] }: PropertyOptions,
  table: TableSettings,
): GivenProperties['authority'] {
  if (stack) return properties || set.length > 0 ? 'none' : 'deployed';
  return isLoopback(endpointOf(table.connection, 'DYNAMODB')) ? 'local' : 'none';
}

function otherSourceOf(options: BackfillOptions): BackfillRequest['source'] {
  const stray = FILE_OPTIONS.find((name) => options[name] !== undefined);
  if (stray)
    throw new UserError(`--${stray === 'inputFormat' ? 'input-format' : stray} is for files, so give --input as well.`);
  return { kind: options.rejects ? 'rejects' : 'stream' };
}

function describePlan(plan: BackfillPlan, { table, source }: BackfillRequest): string {
  const { job, rows, panes, rejectedRows, retriedRecords, writeUnits, share, someReason } = plan;
  const dollars = writeUnits * PRICE.writeUnit;
  const lines = [
    `This adds ${share < 1 ? 'about ' : ''}${counted(rows, 'row')} to ${counted(panes, 'pane')} of the job ${job.name}, in the table ${table.name}.`,
    `That takes about ${counted(writeUnits, 'write unit')}, which cost ${dollars < 0.01 ? 'less than $0.01' : `about $${dollars.toFixed(2)}`} on demand in us-east-1.`,
  ];
  if (share < 1) lines.push(`These figures are scaled up from a sample of ${(share * 100).toPrecision(2)}%.`);
  if (rejectedRows > 0) lines.push(`It stores ${counted(rejectedRows, 'row')} as rejected. One reason: ${someReason}`);
  if (retriedRecords > 0) lines.push(`It takes rows of ${counted(retriedRecords, 'record')} off the list of rejects.`);
  if (source.kind === 'files') lines.push(overlapWarning(plan));
  return lines.join('\n');
}

function overlapWarning({ job }: BackfillPlan): string {
  const known = job.dedupe
    ? `dedupe leaves out rows whose ids it still remembers, which is for ${job.pairs['dedupe.retention'] ?? '7d'} after they were counted. Beyond that, nothing`
    : 'The job has no dedupe, so nothing';
  return `The same contents never count twice. ${known} can tell whether these files overlap the stream or other files, and such rows would count twice. Use --from and --to to cut them.`;
}

function progressPrinter(): (progress: BackfillProgress) => void {
  let loggedAt = performance.now();
  return ({ records, fraction, isFlushing }) => {
    const text = `${counted(records, 'record')} read${isFlushing ? '; writing results' : ''}`;
    if (isFlushing) showStatus(text);
    else showProgress(records, fraction && Math.min(fraction, 1));
    if (host().stderr.isTTY || performance.now() - loggedAt < LOG_EVERY_MS) return;
    loggedAt = performance.now();
    say(`${text}.`);
  };
}
