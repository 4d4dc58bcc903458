import { ANY, type DataType, NULL, spellType } from './data-type.js';
import { SQL_LIMITS } from './errors.js';
import { show, spell } from './spelling.js';
import { tooDeep } from './tokens.js';
import type { Common, Form, Node, NodeOf, OrderItem, RankName, Typed } from './tree.js';
import type { Value } from './values.js';

export function makeNode<const F extends Form & Typed>(form: F, args: readonly Node[], at: number): F & Common {
  const depth =
    1 + args.reduce((deepest, arg) => Math.max(deepest, arg.depth), form.kind === 'slot' ? form.source.depth : 0);
  if (depth > SQL_LIMITS.depth) throw tooDeep(at);
  const text = spell(form, args);
  return { ...form, args, at, depth, text, shown: show(form, args) ?? text };
}

export function typeOf({ type = ANY }: Node): DataType {
  return type;
}

export function literal(value: Value, at: number, type?: DataType): Node {
  return makeNode({ kind: 'literal', value, type }, [], at);
}

export function call(name: string, args: readonly Node[], at: number, type?: DataType): NodeOf<'call'> {
  return makeNode({ kind: 'call', name, type }, args, at);
}

/** For a query whose table is declared. */
export function castTo(target: DataType, value: Node, name: string = 'CAST'): NodeOf<'call'> {
  const args = [value, literal(spellType(target), value.at)];
  return makeNode({ kind: 'call', name, target, type: target }, args, value.at);
}

export function slot(index: number, source: Node, at: number): Node {
  return makeNode({ kind: 'slot', index, source, type: source.type }, [], at);
}

export function rankNode(
  name: RankName,
  partition: readonly Node[],
  order: readonly OrderItem[],
  at: number,
): NodeOf<'rank'> {
  const directions = order.map(({ descending, nullsFirst }) => ({ descending, nullsFirst }));
  return makeNode({ kind: 'rank', name, directions }, [...partition, ...order.map(({ node }) => node)], at);
}

export function mapArgs(node: Node, change: (arg: Node) => Node): Node {
  return node.args.length === 0 ? node : makeNode(node, node.args.map(change), node.at);
}

/** A node and all that are under it. */
export function nodesOf(node: Node): Node[] {
  const all = [node];
  for (const { args } of all) for (const arg of args) all.push(arg);
  return all;
}

export function findNode(node: Node, ...kinds: Form['kind'][]): Node | undefined {
  return nodesOf(node).find(({ kind }) => kinds.includes(kind));
}

/** Text alone does not tell a slot from the aggregate that fills it. */
export function isSame(a: Node, b: Node | undefined): boolean {
  if (a.kind !== b?.kind || a.text !== b.text) return false;
  if (a.kind === 'slot' && b.kind === 'slot') return a.index === b.index;
  return a.args.every((arg, index) => isSame(arg, b.args[index]));
}

/** Also true where one is a bare name beside an UNNEST, and the other says whose field it is, as `i.sku` does for `sku`. */
export function isSameColumn(a: Node, b: Node): boolean {
  const mayMean = (bare: Node, field: Node): boolean =>
    isCall(bare, 'ELSE') && bare.args.some((arg) => isSame(arg, field));
  return isSame(a, b) || mayMean(a, b) || mayMean(b, a);
}

export function isCall(node: Node, ...names: string[]): boolean {
  return node.kind === 'call' && names.includes(node.name);
}

/** The conditions that AND joins, or the node itself. */
export function conjunctsOf(node: Node): Node[] {
  return isCall(node, 'AND') ? node.args.flatMap(conjunctsOf) : [node];
}

export function allOf(conditions: readonly Node[]): Node | undefined {
  const [first] = conditions;
  return first && conditions.length > 1 ? call('AND', conditions.flatMap(conjunctsOf), first.at) : first;
}

/** `value` where `condition` holds, and else null. */
export function onlyIf(condition: Node | undefined, value: Node): Node {
  const { at, type } = value;
  return condition ? call('CASE', [condition, value, literal(null, at, type && NULL)], at, type) : value;
}
