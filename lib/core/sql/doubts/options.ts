import type { Doubt } from '../../expressions/sql/errors.js';
import type { Insert } from '../syntax.js';

/** Only a script makes inputs and outputs of its tables. */
export function optionDoubts({ uses, sink }: Insert): Doubt[] {
  const connectors = [...uses, ...(sink ? [sink] : [])].flatMap(
    (used) => (used.kind === 'table' && used.options.get('connector')) || [],
  );
  return connectors.map(({ at }) => ({
    at,
    advice:
      "in a job's own sql, a table gives only its columns, and groups such as InputStream0 say where it is; for its connector to count, make it a .sql script",
  }));
}
