import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { createLogUpdate } from 'log-update';
import { escapeMatches } from '../../core/support/text.js';
import { host, type OutputStream } from './host.js';

/** Control codes, line separators, lone surrogates, and the characters that change the direction of text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Surrogate}\u061C\u200E\u200F\u202A-\u202E\u2066-\u2069]/gu;

type StatusLine = ReturnType<typeof createLogUpdate>;

const statusLines = new WeakMap<OutputStream, StatusLine>();

/** Undefined unless standard error is a terminal. */
function statusLine(): StatusLine | undefined {
  const { stderr } = host();
  if (stderr.isTTY && !statusLines.has(stderr)) statusLines.set(stderr, createLogUpdate(stderr, { showCursor: true }));
  return statusLines.get(stderr);
}

/** Escapes characters that could control a terminal. The escapes are valid JSON, so JSON text keeps its meaning. */
export function printable(text: string): string {
  return escapeMatches(text, UNPRINTABLE);
}

/** The same, but line breaks stay. */
export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** Writes results to standard output, and waits if the reader is slow. */
export async function print(text: string): Promise<void> {
  clearStatus();
  const { stdout } = host();
  if (!stdout.write(`${text}\n`)) await once(stdout, 'drain');
}

/** Writes a message to standard error, where everything but results goes. */
export function say(message: string): void {
  clearStatus();
  host().stderr.write(`${printableLines(message)}\n`);
}

export function warn(message: string): void {
  say(`Warning: ${message}`);
}

/** Shows text that the next call replaces. Does nothing unless standard error is a terminal. */
export function showStatus(text: string): void {
  statusLine()?.(text);
}

export function clearStatus(): void {
  statusLine()?.clear();
}

export function showProgress(records: number, fraction: number | undefined): void {
  const width = 24;
  const bar =
    fraction === undefined
      ? ''
      : `${'█'.repeat(Math.round(fraction * width)).padEnd(width, '░')} ${Math.round(fraction * 100)}%  `;
  showStatus(`${bar}${counted(records, 'record')}`);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Asks on standard error. Anything but yes is no, and so is the end of standard input. */
export async function confirm(question: string): Promise<boolean> {
  host().stderr.write(`${printable(question)} [y/N] `);
  const lines = createInterface({ input: host().stdin, terminal: false });
  const { value = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(es)?$/i.test(value.trim());
}
