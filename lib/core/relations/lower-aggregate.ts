import { COUNT, count } from '../aggregates/additive.js';
import type { Aggregate, AggregateFunction, SqlForm } from '../aggregates/aggregate.js';
import type { Cell } from '../aggregates/cell.js';
import { AGGREGATE_FUNCTIONS } from '../aggregates/functions.js';
import { EXACT_DISTINCT } from '../aggregates/set.js';
import type { Expression } from '../expressions/expression.js';
import { SqlError } from '../expressions/sql/errors.js';
import { rowExpression } from '../expressions/sql/expression.js';
import { argumentOf, checkArity } from '../expressions/sql/functions/define.js';
import { call, literal, onlyIf } from '../expressions/sql/nodes.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';
import { ROWS } from '../jobs/job.js';
import { digest } from '../support/hash.js';
import { parseTime } from '../time/parse.js';
import { UTC } from '../time/zone.js';
import { type Decimal, formatDecimal } from '../values/decimal.js';

export interface LoweredAggregate extends Aggregate {
  /** What each row gives it, FILTER included. Undefined if it only counts rows. */
  readonly operand: Node | undefined;
}

/** Stands in for the operand of cells that are given no records. */
export function noOperand(): Expression {
  return rowExpression(literal(null, 0), { zone: UTC, parse: parseTime });
}

/** A second GROUP BY passes its own `givenId`, so that its cells share nothing. */
export function lowerAggregate(
  node: NodeOf<'aggregate'>,
  compile: (operand: Node) => Expression,
  givenId?: string,
): LoweredAggregate {
  const { property, text: definition } = node;
  const func = functionOf(node);
  const about = { definition, label: property?.name ?? definition, trend: func.trend, isOftenText: func.isOftenText };
  if (property) {
    const { name, storedAs = name, parameter = 0n } = property;
    const [operand] = node.args;
    return { ...about, name, operand, ...(operand ? func.recipe(storedAs, compile(operand), parameter) : count(name)) };
  }

  const { sql } = func;
  if (!sql) throw new Error(`${node.name} is no function of SQL.`);
  const { operand, parameter } = argumentsOf(node, sql);
  if (!operand) return { ...about, name: 'rows', operand, ...count(ROWS.attribute) };
  // A hash of the operand's canonical text, so that no alias is ever part of an attribute's name.
  const id = givenId ?? hashOf(operand);
  const name = [sql.name, id, ...(parameter === undefined ? [] : [formatDecimal(parameter)])].join('.');
  return { ...about, name, operand, ...func.recipe(sql.prefix + id, compile(operand), parameter ?? 0n, node.type) };
}

/** The cells of a query's aggregate that a table knows by name, for their attributes and sizes. */
export function cellsOfStored(name: string): readonly Cell[] {
  const [funcName, id] = name.split('.');
  const func = [...AGGREGATE_FUNCTIONS, EXACT_DISTINCT].find(({ sql }) => sql?.name === funcName);
  return func?.recipe(`${func.sql?.prefix}${id}`, noOperand(), 0n).cells ?? [];
}

function hashOf({ text }: Node): string {
  // UTF-8 would make all halves of surrogate pairs alike.
  return digest(text.isWellFormed() ? text : JSON.stringify(text)).toString('base64url', 0, 6);
}

function functionOf({ name, property, distinct, at }: NodeOf<'aggregate'>): AggregateFunction {
  const func = AGGREGATE_FUNCTIONS.find((each) => (property ? each.property : each.sql)?.name === name);
  const chosen = !distinct || func?.sql?.distinct === 'same' ? func : func?.sql?.distinct;
  if (chosen) return chosen;
  throw new SqlError(
    `DISTINCT works only in count; group by the value in a subquery, and take the ${name} of that`,
    at,
  );
}

function argumentsOf(node: NodeOf<'aggregate'>, sql: SqlForm): { operand?: Node; parameter?: Decimal } {
  const { at, filtered } = node;
  const args = filtered ? node.args.slice(0, -1) : node.args;
  const condition = filtered ? node.args.at(-1) : undefined;
  if (sql === COUNT.sql && args.length === 0) return { operand: condition && onlyIf(condition, literal(true, at)) };

  checkArity(node.name, args.length, sql.arity ?? [1, 1], at);
  const operand = sql.joinedBy && args.length > 1 ? call(sql.joinedBy, args, at) : argumentOf(node, 0);
  return { operand: onlyIf(condition, operand), parameter: sql.parameter?.(argumentOf(node, args.length - 1)) };
}
