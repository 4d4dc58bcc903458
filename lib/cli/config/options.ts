import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { CustomCode } from '../../core/records/custom.js';
import { messageOf, UserError } from '../../core/support/errors.js';
import { parseDuration, toMs } from '../../core/time/duration.js';

/** Every command has these. */
export interface PropertyOptions {
  readonly properties?: string;
  readonly set?: readonly string[];
  readonly stack?: string;
}

/** A command with the options that all share, and an example in its help. */
export function addCommand(program: Command, usage: string, summary: string, example: string): Command {
  return program
    .command(usage)
    .description(summary)
    .option('-p, --properties <file>', 'a properties file, or a shipped one by name (default: windrow.yaml)')
    .option('--set <Group/key=value>', 'override one property; may be repeated', repeated)
    .option('--stack <name>', "use a deployed stack's properties, table and streams")
    .addHelpText('after', `\nExample:\n  $ windrow ${example}`);
}

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export function formatOption(formats: readonly string[] = ['table', 'jsonl']): Option {
  return new Option('-f, --format <format>', 'how to print').choices(formats).default(formats[0]);
}

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,11}$/.test(text)) throw new InvalidArgumentError('Give a whole number above zero.');
  return Number(text);
}

export function positiveNumber(text: string): number {
  if (!(Number(text) > 0 && Number(text) < Infinity)) throw new InvalidArgumentError('Give a number above zero.');
  return Number(text);
}

export function durationMs(text: string): number {
  const duration = parseDuration(text);
  if (!duration || duration.count <= 0) throw new InvalidArgumentError('Give a duration such as 30s or 5m.');
  return toMs(duration);
}

export function codeOption(): Option {
  return new Option('--code <file>', 'a JavaScript module that exports your decode, transform and version');
}

export async function loadCode(file: string | undefined): Promise<CustomCode> {
  if (!file) return {};
  const module: CustomCode = await import(pathToFileURL(resolve(file)).href).catch((error: unknown) => {
    throw new UserError(`Cannot load ${file}: ${messageOf(error)}`);
  });
  if (!module.decode && !module.transform) throw new UserError(`${file} exports neither decode nor transform.`);
  return module;
}
