/** A node's canonical text, which names stored attributes and so can never change, and its text for messages. */

import { DAY_MS, type Duration, SECOND_MS, toMs } from '../../time/duration.js';
import { spellFamily } from './data-type.js';
import type { Direction, Form, Node, Typed } from './tree.js';
import { orderByOf, partitionByOf, type RankParts } from './tree.js';
import { toJsonText, type Value } from './values.js';

/** Undefined where that is the canonical text. */
export function show(form: Form & Typed, args: readonly Node[]): string | undefined {
  if (form.kind === 'field') return (form.shownPath ?? (form.type && form.path))?.map(spellName).join('.');
  if (form.kind === 'slot') return form.source.shown;
  if (form.kind === 'call' && form.name === 'ELSE') return args[0]?.shown;
  return args.some(({ text, shown }) => text !== shown) ? spell(form, args.map(asShown)) : undefined;
}

function asShown(node: Node): Node {
  if (node.kind === 'slot') return asShown(node.source);
  return node.kind === 'call' && node.name === 'ELSE' && node.args[0] ? node.args[0] : { ...node, text: node.shown };
}

export function spell(form: Form & Typed, args: readonly Node[]): string {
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
