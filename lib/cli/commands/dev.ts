import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Command, Option } from 'commander';
import { openStream } from '../../cloud/aws/kinesis.js';
import { emitIntervalMs, tableOutputsOf } from '../../core/properties/application.js';
import type { ResourceSettings } from '../../core/properties/resources.js';
import { messageOf } from '../../core/support/errors.js';
import { seededRandom } from '../../core/support/random.js';
import { SECOND_MS } from '../../core/time/duration.js';
import { checkedApplication, chooseInput, loadApplication, loadProperties, propertiesFileOf } from '../config/load.js';
import {
  addCommand,
  codeOption,
  durationMs,
  formatOption,
  loadCode,
  type PropertyOptions,
  positiveNumber,
} from '../config/options.js';
import { LiveView } from '../format/live-view.js';
import { GENERATOR_NAMES, type GeneratorName, generateUntil } from '../local/generators.js';
import type { Deliver } from '../local/poller.js';
import { paced, produce } from '../local/producer.js';
import { streamsOf } from '../local/provision.js';
import { Runner } from '../local/runner.js';
import { type Sandbox, startSandbox } from '../local/sandbox.js';
import { StreamReaders } from '../local/stream-readers.js';
import { describeFailure } from '../process/exit.js';
import { untilInterrupted } from '../process/interrupt.js';
import { say, warn } from '../process/terminal.js';

interface DevOptions extends PropertyOptions {
  readonly generate?: GeneratorName;
  readonly rate: number;
  readonly duration?: number;
  readonly embedded?: boolean;
  readonly format: 'table' | 'jsonl';
  readonly code?: string;
}

const POLL_MS = 250;
const ROWS_TO_WARN = 100;
/** Results appear quickly, even if the deployed interval, or a job's `flush`, is long. */
const EMIT_MS = SECOND_MS;

export function addDev(program: Command): void {
  addCommand(
    program,
    'dev',
    'keep local services and the handler running, with a live view of the newest windows',
    'dev --properties config/taxi-boroughs.yaml --generate taxi',
  )
    .addOption(new Option('-g, --generate <kind>', 'also produce sample records').choices(GENERATOR_NAMES))
    .option('--rate <records>', 'generated records a second', positiveNumber, 50)
    .option('--duration <duration>', 'stop after this long (default: at Ctrl-C)', durationMs)
    .option('--embedded', 'use fresh services on free ports even if the properties name local ones')
    .addOption(formatOption())
    .addOption(codeOption())
    .action(dev);
}

async function dev(given: DevOptions): Promise<void> {
  const options = propertiesFileOf(given) || given.stack || given.set ? given : { ...given, properties: 'debug' };
  const file = propertiesFileOf(options);
  const properties = await loadProperties(options);
  const hasChanged = await changesOf([file, properties.script?.file].flatMap((path) => path ?? []));
  const [application, code] = [checkedApplication(properties), await loadCode(options.code)];
  const stopper = untilInterrupted();
  const { signal } = stopper;
  const sandbox = await startSandbox(application, { useEndpoints: !options.embedded && !options.stack });
  const timer = options.duration && setTimeout(() => stopper.abort(), options.duration);
  try {
    announce(sandbox);
    say(`Ctrl-C stops.${file ? ` Changes to ${file} apply when you save it.` : ''}\n`);
    const runner: Runner = new Runner(sandbox, code, (id, lines) => view.showOutput(id, lines));
    const view = new LiveView(sandbox, runner.totals, options.format);
    const deliver = deliverAndWarn(runner);
    const readers = new StreamReaders(
      sandbox,
      (input) => runner.pollerOf(input, deliver),
      (id, lines) => view.showOutput(id, lines),
    );
    await readers.follow();

    async function applyChanges(): Promise<void> {
      const changed = await loadApplication(options);
      if (!isDeepStrictEqual(changed.table, application.table)) warn('Start dev again to use another table.');
      const resources = describeResources(sandbox);
      await sandbox.update(changed);
      await readers.follow();
      if (!isDeepStrictEqual(resources, describeResources(sandbox))) announce(sandbox);
      say((await runner.reload()) ? `Applied ${file}.` : `Applied ${file}, except for what was refused.`);
      view.invalidate();
    }
    await Promise.all([
      repeat(signal, POLL_MS, () => readers.poll()),
      repeat(signal, POLL_MS, async () => (await hasChanged()) && applyChanges()),
      repeat(signal, EMIT_MS, async () => emitIntervalMs(sandbox.application) && runner.emit()),
      repeat(signal, SECOND_MS, () => view.refresh()),
      options.generate && feed(sandbox, options.generate, options.rate, signal),
    ]);
    await runner.flush();
    say(view.summary());
  } finally {
    clearTimeout(timer);
    stopper.abort();
    await sandbox.stop();
  }
}

/** Says, once for each change, that a file has changed. Polling also sees an editor replace the file. */
async function changesOf(files: readonly string[]): Promise<() => Promise<boolean>> {
  const read = async (): Promise<string> => {
    const texts = await Promise.all(files.map((file) => readFile(file, 'latin1').catch(() => '')));
    return texts.includes('') ? '' : texts.join('\0');
  };
  let applied = await read();
  let previous = applied;
  return async () => {
    const text = await read();
    // While it is being saved, the file may be missing or half written, so it must read the same twice.
    const isNew = text === previous && text !== applied && text !== '';
    previous = text;
    if (isNew) applied = text;
    return isNew;
  };
}

function describeResources({ application }: Sandbox): string[] {
  const describe = (kind: string, { id, name, connection }: ResourceSettings): string =>
    `${id}: the ${kind} ${name} at ${connection.endpoint}`;
  return [
    ...streamsOf(application).map((stream) => describe('stream', stream)),
    ...[...tableOutputsOf(application), application.table].map((table) => describe('table', table)),
  ];
}

function announce(sandbox: Sandbox): void {
  say(describeResources(sandbox).join('\n'));
}

/** Delivers batches to the runner, and gives each warning about a job once, when enough rows bear it out. */
function deliverAndWarn(runner: Runner): Deliver {
  const shown = new Set<string>();
  return async (Records) => {
    await runner.deliver({ Records });
    for (const { job, id, message, rows, odds } of runner.warnings.all()) {
      if (shown.has(`${job} ${id}`) || (rows < ROWS_TO_WARN && odds !== 'certain')) continue;
      shown.add(`${job} ${id}`);
      warn(message);
    }
  };
}

/** Repeats `step` until aborted, with a pause unless it returns true. A failure is printed once and then retried. */
async function repeat(signal: AbortSignal, pauseMs: number, step: () => Promise<unknown>): Promise<void> {
  let lastWarning: string | undefined;
  while (!signal.aborted) {
    try {
      const more = await step();
      lastWarning = undefined;
      if (more === true) continue;
    } catch (error) {
      const message = describeFailure(error) ?? messageOf(error);
      if (message !== lastWarning) warn(message);
      lastWarning = message;
    }
    await sleep(pauseMs, undefined, { signal }).catch(() => {});
  }
}

async function feed(sandbox: Sandbox, kind: GeneratorName, rate: number, signal: AbortSignal): Promise<void> {
  let input = chooseInput(sandbox.inputs, undefined);
  let stream = openStream(input);
  for await (const page of paced(generateUntil(kind, seededRandom(Date.now()), Infinity, signal), rate)) {
    // A saved file may have moved the first input to another stream.
    const [current = input] = sandbox.inputs;
    if (current !== input) [input, stream] = [current, openStream(current)];
    await produce(stream, page);
  }
}
