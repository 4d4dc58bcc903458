import { existsSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from 'commander';
import { dump } from 'js-yaml';
import { readApplication } from '../../core/properties/application.js';
import { isScriptFile } from '../../core/properties/document.js';
import { applySettings, JOB_PREFIX, type PropertyGroups, type PropertyMap } from '../../core/properties/groups.js';
import { readScript } from '../../core/properties/script/script.js';
import { isReplacedBySql } from '../../core/properties/sql-job.js';
import { decodeRecord } from '../../core/records/decode.js';
import { RejectReason } from '../../core/records/reject-reason.js';
import type { Row } from '../../core/records/row.js';
import { looseRecord } from '../../core/records/shard.js';
import { UserError } from '../../core/support/errors.js';
import type { JsonObject } from '../../core/values/json.js';
import { DEFAULT_FILE } from '../config/load.js';
import { repeated } from '../config/options.js';
import { savingsOfSample } from '../cost/suggest.js';
import { openRecordFile, type RecordFile } from '../files/open.js';
import { claimOutput } from '../format/output-file.js';
import { fileOptionsOf, type ReadingOptions, withReadingOptions } from '../input/input-file.js';
import { suggestJob, WORD_COUNT } from '../input/suggest-job.js';
import { suggestScript } from '../input/suggest-script.js';
import { print, printableLines, say } from '../process/terminal.js';

interface InitOptions extends ReadingOptions {
  readonly properties?: string;
  readonly script?: boolean;
  readonly set?: readonly string[];
  readonly force?: boolean;
}

const DEFAULT_SCRIPT = 'app.sql';
const SAMPLE_ROWS = 20_000;

export function addInit(program: Command): void {
  const command = program
    .command('init <sample>')
    .description("write a first properties file from a sample's fields")
    .option('-p, --properties <file>', `the file to write; - only prints it (default: ${DEFAULT_FILE})`)
    .option('--script', `write a Flink SQL script, as a name that ends in .sql does (default: ${DEFAULT_SCRIPT})`)
    .option('--set <Group/key=value>', 'override one property; may be repeated', repeated)
    .option('--force', 'replace the file if it exists')
    .addHelpText('after', '\nExample:\n  $ windrow init orders.csv');
  withReadingOptions(command).action(init);
}

async function init(sample: string, options: InitOptions): Promise<void> {
  const { properties: target = options.script ? DEFAULT_SCRIPT : DEFAULT_FILE, set = [] } = options;
  if (options.script && target !== '-' && !isScriptFile(target))
    throw new UserError('The name of a script must end in .sql.');
  if (target !== '-' && !options.force && existsSync(target)) {
    throw new UserError(`${target} exists already. Name another with --properties, or replace it with --force.`);
  }
  const file = await openRecordFile(sample, fileOptionsOf(options));
  const { rows, records, input } = await firstRows(file);
  if (rows.length === 0)
    throw new UserError(`${sample} has no record that can be read, so there are no fields to start from.`);

  const name = /[A-Za-z\d][\w-]{0,63}/.exec(basename(sample))?.[0] ?? 'first';
  const { text, groups } =
    isScriptFile(target) || options.script
      ? firstScript(rows, name, input, set)
      : firstProperties(rows, name, input, set);
  const application = readApplication(groups);
  if (target !== '-') claimOutput(target, [sample]);
  await print(printableLines(text.trimEnd()));
  for (const advice of savingsOfSample(application, records)) say(advice);
  if (target === '-') return;
  writeFileSync(target, text);
  say(
    `\nWrote ${target}. Edit it to taste, and try it:\n  windrow run ${target === DEFAULT_FILE ? '' : `--properties ${target} `}--input ${sample}`,
  );
}

interface FirstFile {
  readonly text: string;
  readonly groups: PropertyGroups;
}

function firstProperties(
  rows: readonly JsonObject[],
  name: string,
  input: PropertyMap | undefined,
  set: readonly string[],
): FirstFile {
  const id = JOB_PREFIX + name;
  const { sql, properties } = input?.format === 'text' ? WORD_COUNT : suggestJob(rows, say);
  // A setting such as the window's size can only be laid over a job that is written as properties.
  const job = Object.keys(applySettings({}, set)[id] ?? {}).some(isReplacedBySql) ? properties : { sql };
  const { groups } = readApplication(applySettings({ ...(input && { InputStream0: input }), [id]: job }, set));
  return { text: dump(groups, { lineWidth: -1 }), groups };
}

function firstScript(
  rows: readonly JsonObject[],
  name: string,
  input: PropertyMap | undefined,
  set: readonly string[],
): FirstFile {
  if (set.length > 0)
    throw new UserError('--set cannot be written into a script. Edit the script, or pass --set to the other commands.');
  const text = suggestScript(rows, name, input ?? {}, say);
  return { text, groups: readScript(text, DEFAULT_SCRIPT).groups };
}

/** With the input's settings, if the rows need any. */
async function firstRows(
  file: RecordFile,
): Promise<{ rows: JsonObject[]; records: Buffer[]; input: PropertyMap | undefined }> {
  const envelope = 'cloudwatch-logs';
  const format = file.kind === 'text' ? ({ type: 'text' } as const) : ({ type: 'json', envelope } as const);
  const rows: Row[] = [];
  const records: Buffer[] = [];
  for await (const data of file.records) {
    if (records.length < SAMPLE_ROWS) records.push(data);
    const record = looseRecord(data, null, 0);
    for (const item of decodeRecord(record, { input: '', format, code: {} }).items)
      if (!(item instanceof RejectReason)) rows.push(item);
    if (rows.length >= SAMPLE_ROWS) break;
  }
  const logs = rows.some(({ log }) => log) ? { 'format.envelope': envelope } : undefined;
  return { rows: rows.map(({ value }) => value), records, input: file.kind === 'text' ? { format: 'text' } : logs };
}
