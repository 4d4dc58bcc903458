import { SqlError } from '../../expressions/sql/errors.js';
import type { Table } from '../../sql/syntax.js';
import { isTypo } from '../../support/text.js';
import type { PropertyMap } from '../groups.js';

/** A group's pairs, each with the offset in the script that it comes from. */
export type Placed = Map<string, { readonly value: string; readonly at: number }>;

export const OWN_PREFIX = 'windrow.';

/** Turns a table's options into a group's pairs. Any option that nothing asks for only tunes Flink. */
export class TableOptions {
  readonly pairs: Placed = new Map();
  private readonly asked = new Set<string>();

  constructor(readonly table: Table) {}

  get(key: string): string | undefined {
    this.asked.add(key);
    return this.table.options.get(key)?.value;
  }

  set(key: string, value: string, from?: string): void {
    this.pairs.set(key, { value, at: this.atOf(from) });
  }

  /** By the group's key, the options that can give it. Gives whether any did. */
  copy(keys: Readonly<Record<string, readonly string[]>>): boolean {
    const before = this.pairs.size;
    for (const [key, names] of Object.entries(keys)) {
      for (const name of names) {
        const value = this.get(name);
        if (value !== undefined) this.set(key, value, name);
      }
    }
    return this.pairs.size > before;
  }

  /** Throws if the option is given, with any value but those that are `harmless`. */
  refuse(key: string, advice: string, ...harmless: string[]): void {
    const value = this.get(key);
    if (value !== undefined && !harmless.includes(value.toLowerCase())) throw this.error(key, advice);
  }

  error(key: string | undefined, advice: string): SqlError {
    return new SqlError(advice, this.atOf(key));
  }

  /** Lays the options that begin with `windrow.` over the pairs, and gives the names of those that were ignored. */
  finish(): string[] {
    const left = [...this.table.options].filter(([key]) => !this.asked.has(key));
    for (const [key, { value }] of left) {
      const meant = [...this.asked].find(
        (known) => known.length > 6 && isTypo(key, known) && !this.table.options.has(known),
      );
      if (key.startsWith(OWN_PREFIX)) this.set(key.slice(OWN_PREFIX.length), value, key);
      else if (meant) throw this.error(key, `there is no such option; the nearest is '${meant}'`);
    }
    return left.map(([key]) => key).filter((key) => !key.startsWith(OWN_PREFIX));
  }

  private atOf(key: string = ''): number {
    return this.table.options.get(key)?.at ?? this.table.at;
  }
}

const CREDENTIALS = [
  'role.arn',
  'role.sessionName',
  'role.externalId',
  'basic.accesskeyid',
  'basic.secretkey',
  'profile.name',
  'profile.path',
];

/** What all of AWS's connectors take. */
export function copyConnection(options: TableOptions): void {
  const provider = 'aws.credentials.provider';
  options.copy({
    ...Object.fromEntries(['aws.region', 'aws.endpoint', provider].map((key) => [key, [key]])),
    ...Object.fromEntries(
      CREDENTIALS.map((key) => [`${provider}.${key}`, [`${provider}.${key}`, `aws.credentials.${key}`]]),
    ),
  });
}

/** As in Flink, a name means a stream that exists. */
export function copyStream(options: TableOptions): void {
  const hasArn = options.copy({ 'stream.arn': ['stream.arn'] });
  if (options.copy({ 'stream.name': ['stream'] })) options.set('stream.create', 'false');
  else if (!hasArn) throw options.error(undefined, `give ${options.table.name} the option 'stream' or 'stream.arn'`);
  copyConnection(options);
}

/** Throws if the table has none. */
export function connectorOf(options: TableOptions): string {
  const connector = options.get('connector')?.toLowerCase();
  if (connector) return connector;
  throw options.error(
    undefined,
    `say where ${options.table.name} is, as in WITH ('connector' = 'kinesis', 'stream' = 'orders', 'format' = 'json')`,
  );
}

export function valuesOf(pairs: Placed): PropertyMap {
  return Object.fromEntries([...pairs].map(([key, { value }]) => [key, value]));
}
