import type { Operand } from '../aggregates/cell.js';
import type { Expression } from '../expressions/expression.js';
import { compileExpression, splitExpressions } from '../expressions/jmespath/compile.js';
import { branchFault, expressionFault } from '../expressions/jmespath/faults.js';
import { countWarning, sliceWarning } from '../expressions/jmespath/warnings.js';
import { listed } from '../expressions/sql/spelling.js';
import type { Node, NodeOf } from '../expressions/sql/tree.js';
import type { Computation } from '../jobs/job.js';
import { lower, runnable } from '../relations/lower.js';
import type { Relation } from '../relations/relations.js';
import { AGGREGATE_SYNTAX, jmesPath, parseAggregate } from './aggregate.js';
import type { GroupReader } from './group-reader.js';
import { PROPERTIES } from './property-language.js';
import { readTimeSettings } from './time-format.js';
import { readWindow } from './window.js';

const AGGREGATE_NAME = /^(?!_|pk$|sk$)[^\p{C},]{1,64}$/u;
const MAX_KEY_PARTS = 32;

/** What a job with no `sql` computes, from its keys. */
export function readPropertyJob(group: GroupReader): Computation {
  const expressions = new ExpressionReader(group);
  const at = 0;
  let input: Relation = { kind: 'scan', at };
  const arrays = group.prefixed('explode.');
  for (const [field, text] of arrays) {
    const array = expressions.read(`explode.${field}`, text, true);
    input = { kind: 'unnest', input, array, field, alias: field, columns: [], at };
  }
  const keyText = group.text('key');
  const key = keyText ? splitExpressions(keyText).map((text) => expressions.read('key', text)) : [];
  if (key.length > MAX_KEY_PARTS) group.fault('key', `give at most ${MAX_KEY_PARTS} expressions`);
  const { settings, ...window } = readWindow(group);
  const aggregates = readAggregates(group, expressions);
  const filter = group.text('filter');
  if (filter) input = { kind: 'filter', input, condition: expressions.read('filter', filter, true), at };

  const times = readTimeSettings(group);
  input = { kind: 'window', input, ...window, time: readTime(group, expressions), partition: key, at };
  const root = runnable({ kind: 'aggregate', input, key, aggregates, isByWindow: true, at });
  const lowered = lower(root, { ...settings, ...times });
  const shape = { key: listed(key), explode: JSON.stringify(arrays), ...lowered.shape };
  return { ...lowered, language: PROPERTIES, shape, toleratedFaults: expressions.toleratedFaults };
}

/** A key's comma-separated expressions. A mistake in one is a fault, even if only some rows would reach it. */
export function readExpressions(group: GroupReader, key: string): Expression[] {
  const text = group.text(key);
  const expressions = new ExpressionReader(group);
  const parts = text ? splitExpressions(text).map((part) => expressions.read(key, part)) : [];
  for (const { advice } of expressions.toleratedFaults) group.fault(key, advice);
  return parts.map(({ text }) => compileExpression(text));
}

/** Compiles a group's JMESPath, and reports what is wrong with it. */
class ExpressionReader {
  readonly toleratedFaults: { key: string; advice: string }[] = [];

  constructor(private readonly group: GroupReader) {}

  read(key: string, text: string, mayBeArray: boolean = false): Node {
    const fault = expressionFault(text);
    const onBranch = fault ? undefined : branchFault(text);
    if (fault) {
      const syntax = `give JMESPath, where text is 'trip', a number is \`10\` and an odd field name is "unit price", which YAML needs as '"unit price"'`;
      this.group.fault(key, `${fault.replace(/\.$/, '')}; ${syntax}`);
    } else if (onBranch) {
      this.toleratedFaults.push({ key, advice: onBranch });
      this.group.warn(key, `${onBranch}; this is refused unless the table already runs it`);
    }
    const warning = sliceWarning(text, mayBeArray);
    if (warning) this.group.warn(key, warning);
    return jmesPath(text);
  }

  readOperand(key: string, { expression: { text }, type }: Operand): void {
    this.read(key, text, type === 'json');
    const warning = type === 'presence' ? countWarning(text) : undefined;
    if (warning) this.group.warn(key, warning);
  }
}

function readTime(group: GroupReader, expressions: ExpressionReader): Node | undefined {
  const text = group.text('time');
  if (text) return expressions.read('time', text);
  for (const key of ['time.format', 'time.zone']) {
    if (group.text(key)) group.fault(key, 'it needs time, the field that holds the event time');
  }
  return undefined;
}

function readAggregates(group: GroupReader, expressions: ExpressionReader): NodeOf<'aggregate'>[] {
  return group.prefixed('aggregate.').flatMap(([name, text]) => {
    const key = `aggregate.${name}`;
    // To JavaScript that reads an item, `constructor` and its like seem to be there when they are not.
    if (name in Object.prototype) group.fault(key, 'every JavaScript object has that name; give another');
    else if (!AGGREGATE_NAME.test(name)) {
      group.fault(
        key,
        'give a name of up to 64 characters with no comma that is not pk or sk and does not start with _',
      );
    }
    const aggregate = parseAggregate(name, text);
    if (!aggregate) group.fault(key, `give ${AGGREGATE_SYNTAX}`);
    const operand = aggregate && PROPERTIES.cellsOfStored(name, text)[0]?.operand;
    if (operand) expressions.readOperand(key, operand);
    return aggregate ?? [];
  });
}
