import { AGGREGATE_FUNCTIONS } from '../aggregates/functions.js';
import { makeNode } from '../expressions/sql/nodes.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';

const FORMS = AGGREGATE_FUNCTIONS.flatMap(({ property }) => property ?? []);
const [NAMES, EXAMPLES] = [FORMS.filter(({ example }) => !example), FORMS.flatMap(({ example }) => example ?? [])];

export const AGGREGATE_SYNTAX: string = `count, or one of ${NAMES.map(({ name }) => name).join(', ')} with an expression, such as ${['sum(price)', ...EXAMPLES].join(', or ')}`;

/** Undefined if the text is not `AGGREGATE_SYNTAX`. The expression inside is not checked here. */
export function parseAggregate(name: string, text: string): NodeOf<'aggregate'> | undefined {
  if (/^count(\s*\(\s*\*?\s*\))?$/i.test(text))
    return makeNode({ kind: 'aggregate', name: 'count', property: { name, definition: 'count' } }, [], 0);

  const [, written = '', inside = ''] = /^([\w.]+)\s*\((.*)\)$/s.exec(text) ?? [];
  const [func, operand] = [written.toLowerCase(), inside.trim()];
  for (const form of operand ? FORMS : []) {
    const plain = form.name === func ? { operand, definition: `${func}(${operand})` } : undefined;
    const found = form.read ? form.read(func, operand) : plain;
    if (found)
      return makeNode(
        { kind: 'aggregate', name: form.name, property: { ...found, name } },
        [jmesPath(found.operand)],
        0,
      );
  }
  return undefined;
}

export function jmesPath(source: string): Node {
  return makeNode({ kind: 'jmespath', source }, [], 0);
}
