import { RejectReason } from '../../records/reject-reason.js';
import type { Row } from '../../records/row.js';
import { type Json, valueAtPath } from '../../values/json.js';
import { eventTime } from '../checks.js';
import type { Expression, FieldPath, OperandType, OperandValues, RowReader } from '../expression.js';
import { compileExpression } from '../jmespath/compile.js';
import { compileCondition, compileNode, RECORD_FUNCTIONS, RECORD_READERS, type Stage } from './compile.js';
import { isFloating } from './data-type.js';
import { columnsOf, elementsOf } from './elements.js';
import { checkArity, type Evaluator } from './functions/define.js';
import { isCall, nodesOf } from './nodes.js';
import { OPERANDS, sortableOperand } from './operands.js';
import { quoteName } from './tokens.js';
import type { Node, NodeOf } from './tree.js';
import { pack, unpacker } from './typed/packed.js';
import { type FieldReader, fieldReaderOf } from './typed/read.js';
import { orderWriterOf, outputWriterOf, timeKindOf } from './types.js';
import { fromJson, misfit, type NonNull, plainText, Structure, Time, type TimeSettings, type Value } from './values.js';

const SHOWN_CHARACTERS = 200;

function rowsStage(settings: TimeSettings): Stage<Row> {
  return { settings, read: readerOf, guard: (evaluator) => evaluator };
}

/** An expression of the rows stage. A value that does not fit rejects its row. */
export function rowExpression(node: Node, settings: TimeSettings): Expression {
  if (node.kind === 'jmespath') return compileExpression(node.source);
  const stage = rowsStage(settings);
  const evaluate = compileNode(node, stage);
  const { text, shown, type: declared } = node;
  const storable = declared && isFloating(declared) ? (row: Row) => finite(evaluate(row)) : evaluate;
  let condition: RowReader<boolean> | undefined;
  return {
    text,
    paths: pathsByName(node).flat(),
    pathsByName: pathsByName(node),
    readsWholeRow: false,
    functions: nodesOf(node).flatMap((each) => (each.kind === 'call' ? each.name : [])),
    quoteName,
    asCondition() {
      condition ??= readerFor(shown, compileCondition(node, stage), Boolean);
      return condition;
    },
    asKeyPart: () => readerFor(shown, storable, declared ? textOrNull : keyPartOf),
    asTime(format) {
      // Reading a field cannot fail, and a bad time has a message of its own.
      const read = node.kind === 'field' && !declared ? evaluate : readerFor(shown, evaluate, (value) => value);
      return (row) => {
        const value = read(row);
        return value instanceof Time ? value : eventTime(value === null ? null : plainText(value), format, shown);
      };
    },
    asArray: () => readerFor(shown, evaluate, elementsOf),
    asOperand<T extends OperandType>(type: T) {
      const sortable = sortableOperand(
        orderWriterOf(node, settings),
        !node.type && timeKindOf(node, settings) !== undefined,
      );
      const converters: { [K in OperandType]: (value: NonNull) => OperandValues[K] } = { ...OPERANDS, sortable };
      const convert = converters[type];
      return readerFor(shown, type === 'presence' ? evaluate : storable, (value) =>
        value === null ? null : convert(value),
      );
    },
  };
}

/** The array of `UNNEST(node) AS t(a, b, …)`. With several columns, each element becomes an object of those fields. */
export function columnsExpression(node: Node, columns: readonly string[], settings: TimeSettings): Expression {
  const evaluate = compileNode(node, rowsStage(settings));
  const readElements = readerFor(node.shown, evaluate, (value) => columnsOf(value, columns));
  return { ...rowExpression(node, settings), asArray: () => readElements };
}

/** Gives the value as JSON text, as a result has it. */
export function outputReader(node: Node, settings: TimeSettings, isIso?: boolean): RowReader<string> {
  return readerFor(node.shown, compileNode(node, rowsStage(settings)), outputWriterOf(node, isIso));
}

/** Gives the value in the form in which a step puts it in a row. */
export function packedReader(node: Node, settings: TimeSettings): RowReader<Json> {
  return readerFor(node.shown, compileNode(node, rowsStage(settings)), pack);
}

/** Evaluates and converts, and puts the expression's text in the reason for a reject. */
function readerFor<V, T>(text: string, evaluate: RowReader<V>, convert: (value: V) => T): RowReader<T> {
  return (row) => {
    try {
      return convert(evaluate(row));
    } catch (error) {
      if (!(error instanceof RejectReason)) throw error;
      const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS).toWellFormed()}...` : text;
      throw new RejectReason(error.kind, `${shown}: ${error.reason}`);
    }
  };
}

function pathsByName(node: Node): FieldPath[][] {
  if (node.kind === 'field') return [[node.path]];
  const paths = node.args.flatMap(pathsByName);
  return isCall(node, 'ELSE') ? [paths.flat()] : paths;
}

function readerOf(node: Node): Evaluator<Row> | undefined {
  if (node.kind === 'field') return fieldReader(node.path, converterOf(node));
  if (node.kind !== 'call' || !RECORD_FUNCTIONS.includes(node.name)) return undefined;
  checkArity(node.name, node.args.length, [0, 0], node.at);
  return RECORD_READERS[node.name];
}

function converterOf({ type, options }: NodeOf<'field'>): FieldReader {
  if (!type) return fromJson;
  return options ? fieldReaderOf(type, options) : unpacker(type);
}

function fieldReader(path: FieldPath, convert: FieldReader): Evaluator<Row> {
  const [name = ''] = path;
  if (path.length === 1 && !(name in Object.prototype)) return (row) => convert(row.value[name], row.digits);
  return (row) => convert(valueAtPath(row.value, path), row.digits);
}

/** A table holds no NaN and no infinity. */
function finite(value: Value): Value {
  if (value === null || Number.isFinite(value)) return value;
  throw new RejectReason('bad-value', `it is ${value}, which cannot be grouped or aggregated`);
}

function textOrNull(value: Value): string | null {
  return value === null ? null : plainText(value);
}

function keyPartOf(value: Value): string | null {
  if (value instanceof Structure) throw new RejectReason('bad-key', misfit(value, 'text or a number').reason);
  return textOrNull(value);
}
