import { SqlError } from '../../expressions/sql/errors.js';
import type { Table } from '../../sql/syntax.js';
import { groupBy } from '../../support/iterate.js';
import { compareText } from '../../support/text.js';
import { FOREIGN_CONNECTOR, INPUT_GROUP, SCRIPT_TABLE } from '../groups.js';
import { type Placed, TableOptions, valuesOf } from './options.js';
import { translateSource } from './sources.js';

export interface ScriptInput {
  readonly id: string;
  readonly tables: readonly [Table, ...Table[]];
  readonly pairs: Placed;
}

/**
 * The groups of the tables that are read, numbered in order of name, so that the order of the statements makes no
 * difference. Tables that read one stream in the same way share a group. Adds the options that only tune Flink to `ignored`.
 */
export function inputsOf(reads: readonly Table[], ignored: Set<string>): ScriptInput[] {
  const sources = [...new Set(reads)]
    .sort((a, b) => compareText(a.name, b.name))
    .map((table) => {
      const options = new TableOptions(table);
      translateSource(options);
      for (const key of options.finish()) ignored.add(key);
      return { table, pairs: options.pairs, identity: identityOf(table, options.pairs) };
    });
  const twice = sources.find((a) => sources.some((b) => a.table.name === b.table.name && a.identity !== b.identity));
  if (twice)
    throw new SqlError(
      `${twice.table.name} is read with different options in two places; declare a table for each`,
      twice.table.at,
    );

  const given = new Set(sources.map(({ pairs }) => pairs.get('input')?.value));
  const inputs: ScriptInput[] = [];
  let number = 0;
  for (const [{ table, pairs }, ...others] of groupBy(sources, ({ identity }) => identity).values()) {
    while (given.has(`InputStream${number}`)) number++;
    const { value: id, at } = pairs.get('input') ?? { value: `InputStream${number++}`, at: table.at };
    if (!INPUT_GROUP.test(id) || inputs.some((input) => input.id === id))
      throw new SqlError('give each stream an input of its own, such as InputStream0', at);
    pairs.delete('input');
    inputs.push({ id, tables: [table, ...others.map((other) => other.table)], pairs });
  }
  return inputs;
}

/** A table with another connector names no stream, so it is always an input of its own. */
function identityOf({ name }: Table, pairs: Placed): string {
  const { [SCRIPT_TABLE]: _, ...source } = valuesOf(pairs);
  return JSON.stringify([pairs.has(FOREIGN_CONNECTOR) && name, Object.entries(source).sort()]);
}
