import { RejectReason } from '../../../../records/reject-reason.js';
import { BOOLEAN, type DataType, INT, isNumeric, isStructured, isText } from '../../data-type.js';
import type { CallSite, Evaluator } from '../../functions/define.js';
import { compileCase, compileCaseOf, compileIn, LOGIC } from '../../functions/logic.js';
import type { Node } from '../../tree.js';
import type { NonNull, TimeSettings, Value } from '../../values.js';
import { castOf } from '../casts.js';
import {
  choosing,
  leniently,
  same,
  sharedType,
  strictly,
  type TypedFunction,
  type TypedTable,
  typeAt,
  type Variant,
  wrongType,
} from '../define.js';
import { type Comparator, comparatorOf } from '../order.js';

/** The type in which some values are compared. */
function comparedType(nodes: readonly Node[], isOrdered: boolean): DataType {
  const type = sharedType(nodes, true);
  const text = nodes.find((node) => node.type && isText(node.type));
  // Flink refuses the one, and finds the other never equal.
  if (text && (type.kind === 'BOOLEAN' || (isNumeric(type) && !isOrdered)))
    throw wrongType(text, `${type.kind} too; use CAST`);
  if (isOrdered && isStructured(type) && nodes[0]) throw wrongType(nodes[0], 'a single value');
  return type;
}

/** All its arguments are compared in one type. */
function comparing(
  [least, most]: readonly [number, number],
  isOrdered: boolean,
  compileWith: (comparatorFor: (settings: TimeSettings) => Comparator) => Variant['compile'],
): TypedFunction {
  return choosing(least, most, ({ args }) => {
    const type = comparedType(args, isOrdered);
    return {
      type: BOOLEAN,
      takes: args.map(() => type),
      compile: compileWith((settings) => comparatorOf(type, settings)),
    };
  });
}

function comparison(holds: (order: number) => boolean, isOrdered: boolean = true): TypedFunction {
  return comparing([2, 2], isOrdered, (comparatorFor) =>
    strictly((settings) => {
      const compare = comparatorFor(settings);
      return (a: NonNull, b: NonNull) => holds(compare(a, b));
    }),
  );
}

function equalsIn(compare: Comparator): () => (a: NonNull, b: NonNull) => boolean {
  return () => (a, b) => compare(a, b) === 0;
}

/** `first` is the index of the first test. Each result follows its test, and the last argument is for all else. */
function branching(first: 0 | 1, most: number): TypedFunction {
  return choosing(3 + first, most, ({ args }) => {
    const isResult = (index: number): boolean =>
      index === args.length - 1 || (index > first && (index - first) % 2 === 1);
    const type = sharedType(args.filter((_, index) => isResult(index)));
    const tests = args.filter((_, index) => !isResult(index));
    const tested = first === 0 ? BOOLEAN : comparedType(tests, false);
    const compile = <I>(site: CallSite<I>): Evaluator<I> =>
      first === 0 ? compileCase(site) : compileCaseOf(site, equalsIn(comparatorOf(tested, site.settings)));
    return { type, takes: args.map((_, index) => (isResult(index) ? type : tested)), compile };
  });
}

function extreme(direction: 1 | -1): TypedFunction {
  return choosing(1, Infinity, ({ args }) => {
    const type = comparedType(args, true);
    const compile = strictly((settings) => {
      const compare = comparatorOf(type, settings);
      return (...values: NonNull[]) =>
        values.reduce((best, value) => (direction * compare(value, best) > 0 ? value : best));
    });
    return { type, takes: args.map(() => type), compile };
  });
}

function required(value: Value): Value {
  if (value === null)
    throw new RejectReason('bad-value', "it is null, and the sink's column is NOT NULL or part of its primary key");
  return value;
}

function junction(name: 'AND' | 'OR'): TypedFunction {
  return choosing(2, Infinity, ({ args }) => ({
    type: BOOLEAN,
    takes: args.map(() => BOOLEAN),
    compile: LOGIC[name].compile,
  }));
}

export const TYPED_LOGIC: TypedTable = {
  AND: junction('AND'),
  OR: junction('OR'),
  NOT: same(LOGIC.NOT, [BOOLEAN], BOOLEAN),
  'IS NULL': same(LOGIC['IS NULL'], [], BOOLEAN),
  'IS TRUE': same(LOGIC['IS TRUE'], [BOOLEAN], BOOLEAN),
  'IS FALSE': same(LOGIC['IS FALSE'], [BOOLEAN], BOOLEAN),
  '=': comparison((order) => order === 0, false),
  '<>': comparison((order) => order !== 0, false),
  '<': comparison((order) => order < 0),
  '<=': comparison((order) => order <= 0),
  '>': comparison((order) => order > 0),
  '>=': comparison((order) => order >= 0),
  'IS DISTINCT FROM': comparing([2, 2], false, (comparatorFor) =>
    leniently((settings) => {
      const compare = comparatorFor(settings);
      return (a: Value, b: Value) => (a === null || b === null ? a !== b : compare(a, b) !== 0);
    }),
  ),
  IN: comparing(
    [2, Infinity],
    false,
    (comparatorFor) => (site) => compileIn(site, equalsIn(comparatorFor(site.settings))),
  ),
  BETWEEN: comparing([3, 3], true, (comparatorFor) =>
    leniently((settings) => {
      const compare = comparatorFor(settings);
      return (value: Value, low: Value, high: Value) => {
        if (value === null) return null;
        if ((low !== null && !(compare(value, low) >= 0)) || (high !== null && !(compare(value, high) <= 0)))
          return false;
        return low === null || high === null ? null : true;
      };
    }),
  ),
  CASE: branching(0, Infinity),
  'CASE OF': branching(1, Infinity),
  if: branching(0, 3),
  nullif: choosing(2, 2, (node) => {
    const compared = comparedType(node.args, false);
    const compile = leniently((settings) => {
      const [compare, widen] = [comparatorOf(compared, settings), castOf(typeAt(node, 0), compared, settings)];
      return (value: Value, other: Value) =>
        value !== null && other !== null && compare(widen?.(value) ?? value, other) === 0 ? null : value;
    });
    return { type: typeAt(node, 0), takes: [undefined, compared], compile };
  }),
  coalesce: choosing(1, Infinity, ({ args }) => {
    const type = sharedType(args);
    return { type, takes: args.map(() => type), compile: LOGIC.coalesce.compile };
  }),
  // For a sink's column. No query can name it.
  'NOT NULL': choosing(1, 1, (node) => ({ type: typeAt(node, 0), compile: leniently(() => required) })),
  greatest: extreme(1),
  least: extreme(-1),
  elt: choosing(2, Infinity, ({ args }) => {
    const type = sharedType(args.slice(1));
    const compile = leniently(
      () =>
        (place: Value, ...options: Value[]) =>
          options[Number(place) - 1] ?? null,
    );
    return { type, takes: [INT, ...args.slice(1).map(() => type)], compile };
  }),
};
