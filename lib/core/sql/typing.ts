/** Gives each node of a query its type, from the leaves upwards, where the query's table is declared. */

import { sqlAggregate } from '../aggregates/functions.js';
import { RECORD_FUNCTIONS } from '../expressions/sql/compile.js';
import {
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimal,
  INT,
  isInteger,
  isStructured,
  MAX_PRECISION,
  NULL,
  STRING,
  TIMESTAMP,
  TIMESTAMP_LTZ,
} from '../expressions/sql/data-type.js';
import { argumentOf } from '../expressions/sql/functions/define.js';
import { makeNode, typeOf } from '../expressions/sql/nodes.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';
import { numericAt, typeAt, wrongType } from '../expressions/sql/typed/define.js';
import { fieldTypeOf } from '../expressions/sql/typed/functions/maps-and-rows.js';
import { variantOf } from '../expressions/sql/typed/variants.js';
import { GROUP_WINDOW_CALLS } from '../relations/window-calls.js';

/** Its arguments have their types already. */
export function withType(node: Node): Node {
  return fieldInside(node) ?? makeNode({ ...node, type: inferredType(node) }, node.args, node.at);
}

/** For WHERE and its like. With no declared table, any value will do. */
export function asCondition(node: Node): Node {
  if (node.type && node.type.kind !== 'BOOLEAN' && node.type.kind !== 'NULL') throw wrongType(node, 'true or false');
  return node;
}

function inferredType(node: Node): DataType {
  switch (node.kind) {
    case 'literal':
      return literalType(node);
    case 'interval':
      return { kind: node.duration.unit === 'mo' ? 'INTERVAL MONTH' : 'INTERVAL SECOND' };
    case 'aggregate':
      return aggregateType(node);
    case 'rank':
      for (const arg of node.args) refuseStructure(arg);
      return BIGINT;
    case 'call':
      return callType(node);
    default:
      return typeOf(node);
  }
}

function literalType({ value, digits = '' }: NodeOf<'literal'>): DataType {
  if (value === null) return NULL;
  if (typeof value === 'boolean') return BOOLEAN;
  if (typeof value === 'string') return { kind: 'CHAR', length: [...value].length };
  const [whole = '', fraction] = digits.replace(/^-?0*/, '').split('.');
  const precision = whole.length + (fraction?.length ?? 0);
  if (digits.includes('E') || precision > MAX_PRECISION) return DOUBLE;
  if (fraction !== undefined) return decimal(Math.max(precision + Number(whole === ''), 1), fraction.length);
  const fits = (bits: number): boolean => BigInt.asIntN(bits, BigInt(digits)) === BigInt(digits);
  if (fits(32)) return INT;
  return fits(64) ? BIGINT : decimal(precision, 0);
}

function callType(node: NodeOf<'call'>): DataType {
  if (RECORD_FUNCTIONS.includes(node.name)) return node.name === 'proctime' ? TIMESTAMP_LTZ : STRING;
  const window = GROUP_WINDOW_CALLS.get(node.name);
  if (window) return window.column === 'window_time' ? typeAt(node, 0) : TIMESTAMP;
  return variantOf(node).type;
}

/** A field of a declared ROW is read by itself, so that the row's other fields cost nothing. */
function fieldInside(node: Node): Node | undefined {
  const [parent, index] = node.args;
  if (node.kind !== 'call' || node.name !== '[]' || parent?.kind !== 'field' || parent.type?.kind !== 'ROW')
    return undefined;
  if (index?.kind !== 'literal' || typeof index.value !== 'string') return undefined;
  const [name, { path, shownPath }] = [index.value, parent];
  const type = fieldTypeOf(parent.type, name, index.at);
  return makeNode(
    { ...parent, path: [...path, name], shownPath: shownPath && [...shownPath, name], type },
    [],
    node.at,
  );
}

function refuseStructure(node: Node): void {
  if (isStructured(typeOf(node))) throw wrongType(node, 'a single value');
}

/** Flink's averages and spreads of a decimal have at least this many places. */
const LEAST_PLACES = 6;

function aggregateType(node: NodeOf<'aggregate'>): DataType {
  const { name, filtered, args } = node;
  if (filtered) asCondition(argumentOf(node, -1));
  const result = sqlAggregate(name)?.sql?.result;
  if (result === 'count' || args.length === 0) return BIGINT;
  if (node.picks) {
    if (!name.endsWith('_value')) refuseStructure(argumentOf(node, name.endsWith('_by') ? 1 : 0));
    return typeAt(node, 0);
  }
  const given = numericAt(node, 0);
  if (result === undefined) return DOUBLE;
  if (given.kind === 'DECIMAL')
    return decimal(MAX_PRECISION, result === 'sum' ? given.scale : Math.max(given.scale, LEAST_PLACES));
  // In Flink the sum of INTs is an INT, and wraps around.
  return result === 'sum' && isInteger(given) ? BIGINT : given;
}
