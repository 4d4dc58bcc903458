import { DAY_MS, type Duration, SECOND_MS, toMs } from '../../time/duration.js';
import type { Decimal } from '../../values/decimal.js';
import type { FieldPath } from '../expression.js';
import { ANY, type DataType, NULL, spellFamily, spellType } from './data-type.js';
import { SQL_LIMITS } from './errors.js';
import { tooDeep } from './tokens.js';
import { toJsonText, type Value } from './values.js';

export const WINDOW_COLUMNS = ['window_start', 'window_end', 'window_time'] as const;
export type WindowColumn = (typeof WINDOW_COLUMNS)[number];

export const RANK_NAMES = ['row_number', 'rank', 'dense_rank'] as const;
export type RankName = (typeof RANK_NAMES)[number];

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** The options of a table's format that decide how its values are read and written. */
export interface JsonOptions {
  /** Whether a timestamp has a T between its date and its time. */
  readonly isIso: boolean;
  /** Whether a value that does not fit its column is null. */
  readonly ignoresErrors: boolean;
}

/** What a node is. Its operands, if it has any, are its `args`. */
export type Form =
  /** `digits` tell `10.0` from `10`, which are one value and two types. */
  | { readonly kind: 'literal'; readonly value: Value; readonly digits?: string }
  | { readonly kind: 'interval'; readonly duration: Duration }
  /** As written. Resolving turns each into one of the next three, or into the expression that it stands for. */
  | { readonly kind: 'name'; readonly path: FieldPath }
  | FieldForm
  | { readonly kind: 'window'; readonly column: WindowColumn }
  /** In the results stage: the value of `source`, which was worked out before and is at `index` in each row. */
  | { readonly kind: 'slot'; readonly index: number; readonly source: Node }
  /** A function, or an operator. Functions are named in lower case, and operators by their sign or in capitals. */
  | CallForm
  /** A declared column that cannot be read. A query that uses it is told why. */
  | { readonly kind: 'unreadable'; readonly advice: string }
  /** An expression of a property job. */
  | { readonly kind: 'jmespath'; readonly source: string }
  | AggregateForm
  /** Its `args` are the partition, and then an expression for each of `directions`. */
  | { readonly kind: 'rank'; readonly name: RankName; readonly directions: readonly Direction[] };

interface CallForm {
  readonly kind: 'call';
  readonly name: string;
  /** The type that the call names, as a cast does. An argument spells it, for the canonical text. */
  readonly target?: DataType;
}

interface FieldForm {
  readonly kind: 'field';
  readonly path: FieldPath;
  /** The query's own name for a field that Windrow has named, as it does an unnested element. */
  readonly shownPath?: FieldPath;
  /** Set for a declared column. Any other field that has a type was put in the row by a step, and is packed. */
  readonly options?: JsonOptions;
}

interface AggregateForm {
  readonly kind: 'aggregate';
  readonly name: string;
  readonly distinct?: boolean;
  /** If so, the last of its `args` is the condition. */
  readonly filtered?: boolean;
  /** Whether its answer is one of the values that it was given. */
  readonly picks?: boolean;
  /** Set in a property job, where an aggregate is stored under the name that its author gave it. */
  readonly property?: {
    readonly name: string;
    readonly definition: string;
    readonly parameter?: Decimal;
    readonly storedAs?: string;
  };
}

export interface OrderItem extends Direction {
  readonly node: Node;
}

export type Node = Form & Common;

interface Typed {
  /** Set where the query's table is declared. */
  readonly type?: DataType;
}

interface Common extends Typed {
  readonly args: readonly Node[];
  /** The offset in the query, for messages. */
  readonly at: number;
  /**
   * One spelling, whatever the layout, comments and letter case were. Stored attributes are named after it, so how
   * an expression is spelled here can never change.
   */
  readonly text: string;
  /** The same for messages, with the query's own names for unnested elements. */
  readonly shown: string;
  readonly depth: number;
}

export type NodeOf<K extends Form['kind']> = Extract<Node, { kind: K }>;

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

type RankParts = Pick<NodeOf<'rank'>, 'args' | 'directions'>;

export function partitionByOf({ args, directions }: RankParts): readonly Node[] {
  return args.slice(0, args.length - directions.length);
}

export function orderByOf({ args, directions }: RankParts): OrderItem[] {
  const nodes = args.slice(args.length - directions.length);
  return nodes.map((node, index) => ({ descending: false, nullsFirst: false, ...directions[index], node }));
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

/** Undefined where that is the canonical text. */
function show(form: Form & Typed, args: readonly Node[]): string | undefined {
  if (form.kind === 'field') return (form.shownPath ?? (form.type && form.path))?.map(spellName).join('.');
  if (form.kind === 'slot') return form.source.shown;
  if (form.kind === 'call' && form.name === 'ELSE') return args[0]?.shown;
  return args.some(({ text, shown }) => text !== shown) ? spell(form, args.map(asShown)) : undefined;
}

function asShown(node: Node): Node {
  if (node.kind === 'slot') return asShown(node.source);
  return isCall(node, 'ELSE') && node.args[0] ? node.args[0] : { ...node, text: node.shown };
}

function spell(form: Form & Typed, args: readonly Node[]): string {
  switch (form.kind) {
    case 'literal':
      return (form.type && form.digits) ?? spellValue(form.value);
    case 'interval':
      return spellInterval(form.duration);
    case 'name':
      return form.path.map(spellName).join('.');
    case 'field':
      return form.path.map(spellName).join('.') + (form.type ? `::${spellFamily(form.type)}` : '');
    case 'unreadable':
      return form.advice;
    case 'window':
      return form.column;
    case 'slot':
      return form.source.text;
    case 'call':
      return spellCall(form.name, args);
    case 'jmespath':
      return form.source;
    case 'aggregate': {
      if (form.property) return form.property.definition;
      const operands = listed(form.filtered ? args.slice(0, -1) : args) || '*';
      const filter = form.filtered ? ` FILTER (WHERE ${args.at(-1)?.text})` : '';
      return `${form.name}(${form.distinct ? 'DISTINCT ' : ''}${operands})${filter}`;
    }
    case 'rank':
      return `${form.name}() OVER (${spellOver({ ...form, args })})`;
  }
}

function spellValue(value: Value): string {
  if (typeof value === 'string') return `'${value.replaceAll("'", "''")}'`;
  return toJsonText(value).toUpperCase();
}

/** A day is not 24 hours where the clocks change, so the two are spelled apart. */
function spellInterval(duration: Duration): string {
  if (duration.unit === 'mo') return `INTERVAL '${duration.count}' MONTH`;
  if (duration.unit === 'ms') return `INTERVAL '${duration.count / SECOND_MS}' SECOND`;
  return `INTERVAL '${toMs(duration) / DAY_MS}' DAY`;
}

function spellName(name: string): string {
  const isPlain = /^[A-Za-z_]\w*$/.test(name) && !/^(true|false|null)$/i.test(name);
  return isPlain ? name : `\`${name.replaceAll('`', '``')}\``;
}

function spellCall(name: string, args: readonly Node[]): string {
  if (!isOperator(name)) return `${name}(${listed(args)})`;
  const operands = args.map(spellOperand);
  const [first, second, third] = operands;
  switch (name) {
    case '[]':
      return `${first}[${args[1]?.text}]`;
    case 'NOT':
      return `NOT ${first}`;
    case 'NEGATE':
      return `-${first}`;
    case 'IN':
      return `${first} IN (${listed(args.slice(1))})`;
    case 'BETWEEN':
      return `${first} BETWEEN ${second} AND ${third}`;
    case 'LIKE':
      return `${first} LIKE ${operands.slice(1).join(' ESCAPE ')}`;
    case 'CASE':
      return `CASE ${spellBranches(args)} END`;
    case 'CASE OF':
      return `CASE ${first} ${spellBranches(args.slice(1))} END`;
    case 'ARRAY':
    case 'MAP':
      return `${name}[${listed(args)}]`;
    case 'CAST':
    case 'TRY_CAST': {
      const [value, type, ...sizes] = args;
      return `${name}(${value?.text} AS ${type?.text.slice(1, -1)}${sizes.length > 0 ? `(${listed(sizes)})` : ''})`;
    }
    default:
      return operands.length <= 1 ? [...operands, name].join(' ') : operands.join(` ${name} `);
  }
}

function isOperator(name: string): boolean {
  return name === name.toUpperCase();
}

/** An operator inside another always gets brackets, so that the spelling does not rest on precedence. */
function spellOperand(node: Node): string {
  if (node.kind === 'slot') return spellOperand(node.source);
  const isOpen = node.kind === 'call' && isOperator(node.name) && !['[]', 'CAST', 'TRY_CAST'].includes(node.name);
  return isOpen ? `(${node.text})` : node.text;
}

/** Pairs of a test and a result, and last the result for all else. */
function spellBranches(args: readonly Node[]): string {
  const wordAt = (index: number): string => (index % 2 === 1 ? 'THEN' : 'WHEN');
  return args.map(({ text }, index) => `${index === args.length - 1 ? 'ELSE' : wordAt(index)} ${text}`).join(' ');
}

function spellOver(rank: RankParts): string {
  const order = orderByOf(rank).map((item) => spellOrder(item.node.text, item));
  const clauses = { 'PARTITION BY': listed(partitionByOf(rank)), 'ORDER BY': order.join(', ') };
  return Object.entries(clauses)
    .flatMap(([words, list]) => (list ? `${words} ${list}` : []))
    .join(' ');
}

export function spellOrder(text: string, { descending, nullsFirst }: Direction): string {
  return `${text}${descending ? ' DESC' : ''}${nullsFirst ? ' NULLS FIRST' : ''}`;
}

/** A node's canonical text, or its text for messages. */
export type Spelling = 'text' | 'shown';

export function listed(nodes: readonly Node[], spelling: Spelling = 'text'): string {
  return nodes.map((node) => node[spelling]).join(', ');
}
