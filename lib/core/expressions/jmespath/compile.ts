import { search } from '@aws-lambda-powertools/jmespath';
import { RejectReason } from '../../records/reject-reason.js';
import type { Row } from '../../records/row.js';
import { messageOf } from '../../support/errors.js';
import { quote } from '../../support/text.js';
import { type Json, numberText, valueAtPath } from '../../values/json.js';
import { eventTime } from '../checks.js';
import type { Expression, FieldPath, RowReader } from '../expression.js';
import { RowFunctions } from './functions.js';
import { treeOf } from './parser.js';
import { maskQuoted, nodesOf, pathsOf, plainPathOf, quoteField } from './tree.js';
import { isTrue, keyPart, OPERANDS } from './values.js';

export interface JmesPathExpression extends Expression {
  /** Null where the value is missing. Throws `RejectReason` if the expression does not fit the row. */
  readonly evaluate: RowReader<Json>;
}

const functions = new RowFunctions();

/** Never throws: `expressionFault` says what is wrong with the text. */
export function compileExpression(text: string): JmesPathExpression {
  const tree = treeOf(text);
  const paths = tree ? pathsOf(tree) : [];
  const plainPath = tree && plainPathOf(tree);
  // The interpreter takes many times longer than parsing the record, so plain paths go round it.
  const evaluate: RowReader<Json> = plainPath ? pathReader(plainPath) : (row) => interpret(text, row);
  return {
    text,
    paths: paths.filter((path) => path.length > 0),
    readsWholeRow: paths.some((path) => path.length === 0),
    functions: tree
      ? nodesOf(tree).flatMap(({ type, value }) => (type === 'function_expression' ? `${value}` : []))
      : [],
    quoteName: quoteField,
    evaluate,
    asCondition: () => (row) => isTrue(evaluate(row)),
    asKeyPart: () => (row) => keyPart(evaluate(row), row, text),
    asTime: (format) => (row) => {
      const value = evaluate(row);
      return eventTime(typeof value === 'number' ? numberText(value, row.digits) : value, format, text);
    },
    asArray: (field) => (row) => {
      const elements = evaluate(row) ?? [];
      if (Array.isArray(elements)) return elements;
      throw new RejectReason('bad-value', `explode.${field}: ${text} is ${quote(elements)}, not an array`);
    },
    asOperand(type) {
      const convert = OPERANDS[type];
      return (row) => {
        const value = evaluate(row);
        return value === null || value === '' ? null : convert(value, row, text);
      };
    },
  };
}

function pathReader(path: FieldPath): RowReader<Json> {
  const [name = ''] = path;
  if (path.length === 1 && !(name in Object.prototype)) return (row) => row.value[name] ?? null;
  return (row) => valueAtPath(row.value, path);
}

function interpret(text: string, row: Row): Json {
  functions.row = row;
  try {
    const value = search(text, row.value, { customFunctions: functions });
    // The library finds `constructor` and the like on every object.
    return value === undefined || typeof value === 'function' ? null : (value as Json);
  } catch (error) {
    throw new RejectReason('bad-expression', `${text}: ${messageOf(error).slice(0, 300)}`);
  }
}

/** Splits at the commas that are outside any quotes or brackets. */
export function splitExpressions(list: string): string[] {
  const bare = maskQuoted(list);
  const parts: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: mark, index } of bare.matchAll(/[,()[\]{}]/g)) {
    if (mark !== ',') depth += '([{'.includes(mark) ? 1 : -1;
    else if (depth === 0) {
      parts.push(list.slice(start, index));
      start = index + 1;
    }
  }
  return [...parts, list.slice(start)].map((part) => part.trim());
}
