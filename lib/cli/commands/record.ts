import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { openStream } from '../../cloud/aws/kinesis.js';
import type { KinesisEventRecord } from '../../core/records/event.js';
import { UserError } from '../../core/support/errors.js';
import { parseTime } from '../../core/time/parse.js';
import { chooseStream, loadApplication, propertiesFileOf } from '../config/load.js';
import { addCommand, type PropertyOptions, wholeNumber } from '../config/options.js';
import { claimOutput } from '../format/output-file.js';
import { Poller } from '../local/poller.js';
import { counted, print, printableLines, say } from '../process/terminal.js';

interface RecordOptions extends PropertyOptions {
  readonly limit: number;
  readonly from?: string;
  readonly input?: string;
  readonly output?: string;
}

/** A shard allows five reads a second, and a deployed event source mapping needs some of them. */
const PAUSE_MS = 500;

export function addRecord(program: Command): void {
  addCommand(
    program,
    'record',
    "save a stream's records as a Lambda event, for invoke or SAM",
    'record --stack Windrow --limit 100 --output event.json',
  )
    .option('-n, --limit <records>', 'the most to save', wholeNumber, 1000)
    .option('--from <time>', 'the arrival time to start at (default: the oldest record)')
    .option('--input <group>', 'the input to read (default: the first)')
    .option('-o, --output <file>', 'where to save it (default: standard output)')
    .action(record);
}

async function record(options: RecordOptions): Promise<void> {
  const { limit, from, output } = options;
  const stream = openStream(chooseStream(await loadApplication(options), options.input));
  const fromMs = from === undefined ? 0 : parseTime(from)?.ms;
  if (fromMs === undefined) throw new UserError(`--from ${from} is not a time such as 2026-01-05T10:00:00Z.`);

  const Records: KinesisEventRecord[] = [];
  const poller = new Poller(stream, { fromMs, batchSize: Math.min(limit, 10_000) }, async (batch) => {
    Records.push(...batch.slice(0, limit - Records.length));
  });
  while ((await poller.poll()) && Records.length < limit) if (!stream.local) await sleep(PAUSE_MS);

  if (output) claimOutput(output, [propertiesFileOf(options)]);
  const json = JSON.stringify({ Records }, null, 2);
  if (output) writeFileSync(output, `${json}\n`);
  else await print(printableLines(json));
  say(`Recorded ${counted(Records.length, 'record')} from ${stream.address.StreamName}.`);
}
