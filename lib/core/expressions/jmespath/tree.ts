import type { FieldPath } from '../expression.js';
import type { Node } from './parser.js';

const QUOTED = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`/g;

/** The text with all that is between quotes blanked out, at the same length. */
export function maskQuoted(text: string): string {
  return text.replace(QUOTED, (quoted) => quoted.charAt(0).repeat(quoted.length));
}

/** A name as an expression has to write it. */
export function quoteField(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name);
}

/** A node and all that are under it. */
export function nodesOf(node: Node): Node[] {
  return [node, ...node.children.flatMap(nodesOf)];
}

/** The path, if the expression is nothing but names with dots between them. */
export function plainPathOf(node: Node): FieldPath | undefined {
  const steps = node.type === 'subexpression' ? node.children : [node];
  // The library finds no field under an empty name, so such a path is left to it.
  return steps.every(({ type, value }) => type === 'field' && value) ? steps.map(({ value }) => `${value}`) : undefined;
}

/** Every part of the row that the expression reads. An empty path is the whole row. */
export function pathsOf(tree: Node): FieldPath[] {
  const found: FieldPath[] = [];

  function read(node: Node | undefined, from: FieldPath): undefined {
    const path = node && follow(node, from);
    if (path) found.push(path);
  }

  /** Where `node` leads from `from`. If it computes something instead, this notes what it reads to do so. */
  function follow(node: Node, from: FieldPath): FieldPath | undefined {
    switch (node.type) {
      case 'field':
        return [...from, `${node.value}`];
      case 'current':
      case 'identity':
        return from;
      case 'subexpression':
      case 'index_expression':
      case 'pipe':
        return node.children.reduce<FieldPath | undefined>((path, step) => path && follow(step, path), from);
      case 'index':
      case 'slice':
        found.push(from);
        return undefined;
      // The rest of a projection, and what follows `&`, apply to elements and not to the row.
      case 'projection':
      case 'value_projection':
      case 'filter_projection':
        return read(node.children[0], from);
      case 'expref':
        return undefined;
      default:
        for (const child of node.children) read(child, from);
        return undefined;
    }
  }

  read(tree, []);
  return found;
}
