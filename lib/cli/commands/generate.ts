import { Argument, type Command } from 'commander';
import { openStream } from '../../cloud/aws/kinesis.js';
import { seededRandom } from '../../core/support/random.js';
import { chooseStream, loadApplication } from '../config/load.js';
import { addCommand, type PropertyOptions, positiveNumber, wholeNumber } from '../config/options.js';
import { GENERATOR_NAMES, type GeneratorName, generateUntil } from '../local/generators.js';
import { paced, produce } from '../local/producer.js';
import { untilInterrupted } from '../process/interrupt.js';
import { counted, print, say, showProgress } from '../process/terminal.js';

interface GenerateOptions extends PropertyOptions {
  readonly count?: number;
  readonly rate?: number;
  readonly seed?: number;
  readonly to?: string;
}

const DEFAULT_COUNT = 1000;

export function addGenerate(program: Command): void {
  addCommand(
    program,
    'generate',
    'make sample records, for the input stream if properties are given and else for standard output',
    'generate stock --rate 50 --properties config/debug.yaml',
  )
    .addArgument(new Argument('<kind>', 'what to make').choices(GENERATOR_NAMES))
    .option('-n, --count <records>', `how many (default: ${DEFAULT_COUNT}; with --rate, until Ctrl-C)`, wholeNumber)
    .option('--rate <records>', 'records a second (default: all at once)', positiveNumber)
    .option('--seed <number>', 'for the same values every time', wholeNumber)
    .option('--to <group>', 'the input that gets the records (default: the first)')
    .action(generateRecords);
}

async function generateRecords(kind: GeneratorName, options: GenerateOptions): Promise<void> {
  const { rate, count = rate ? Infinity : DEFAULT_COUNT } = options;
  const stream =
    options.properties || options.stack || options.set
      ? openStream(chooseStream(await loadApplication(options), options.to))
      : undefined;
  const records = generateUntil(kind, seededRandom(options.seed ?? Date.now()), count, untilInterrupted().signal);
  let sent = 0;
  for await (const page of paced(records, rate)) {
    sent += page.length;
    if (!stream) {
      await print(page.map(({ data }) => data).join('\n'));
    } else {
      await produce(stream, page);
      showProgress(sent, count < Infinity ? sent / count : undefined);
    }
  }
  if (stream) say(`Sent ${counted(sent, 'record')} to ${stream.address.StreamName}.`);
}
