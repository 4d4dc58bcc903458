import { createInterface } from 'node:readline';
import { host } from './host.js';
import { printable } from './terminal.js';

/** Asks on standard error. Anything but yes is no, and so is the end of standard input. */
export async function confirm(question: string): Promise<boolean> {
  host().stderr.write(`${printable(question)} [y/N] `);
  const lines = createInterface({ input: host().stdin, terminal: false });
  const { value = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(es)?$/i.test(value.trim());
}
