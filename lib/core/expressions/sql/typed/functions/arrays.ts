import { RejectReason } from '../../../../records/reject-reason.js';
import type { Json } from '../../../../values/json.js';
import { ANY, type ArrayType, arrayOf, BOOLEAN, type DataType, INT, isStructured, STRING } from '../../data-type.js';
import { argumentOf } from '../../functions/define.js';
import { refuseGrowth } from '../../functions/text.js';
import type { Node } from '../../tree.js';
import type { NonNull, TimeSettings, Value } from '../../values.js';
import {
  choosing,
  leniently,
  sharedType,
  strictly,
  type TypedFunction,
  type TypedTable,
  typeAt,
  wrongType,
} from '../define.js';
import { comparatorOf } from '../order.js';
import { elementsIn, grown, identityOf, pack, structure, unpacker } from '../packed.js';

export function arrayAt(node: Node, index: number): ArrayType {
  const type = typeAt(node, index);
  if (type.kind === 'ARRAY') return type;
  if (type.kind === 'ANY') return arrayOf(ANY);
  throw wrongType(argumentOf(node, index), 'an array');
}

/** A function of an array and a value, which may be null. */
function withElement(compute: (elements: Json[], element: Json) => Value, result?: DataType): TypedFunction {
  return choosing(2, 2, (node) => {
    const array = argumentOf(node, 0);
    const element = sharedType([{ ...array, type: arrayAt(node, 0).element }, argumentOf(node, 1)]);
    const compile = leniently(
      () => (given: Value, value: Value) => (given === null ? null : compute(elementsIn(given), pack(value))),
    );
    return { type: result ?? arrayOf(element), takes: [arrayOf(element), element], compile };
  });
}

/** A function of arrays that gives one. */
function ofArrays(least: number, most: number, compute: (...arrays: Json[][]) => Json[]): TypedFunction {
  return choosing(least, most, (node) => {
    const type = sharedType(node.args.map((arg, index) => ({ ...arg, type: arrayAt(node, index) })));
    const compile = strictly(() => (...arrays: NonNull[]) => {
      // Measured before they are joined.
      const given = elementsIn(grown(arrays.map(elementsIn))) as Json[][];
      return structure(compute(...given));
    });
    return { type, takes: node.args.map(() => type), compile };
  });
}

function distinct(elements: readonly Json[]): Json[] {
  return [...new Map(elements.map((element) => [identityOf(element), element])).values()];
}

function among(isKept: boolean): (elements: Json[], others: Json[]) => Json[] {
  return (elements, others) => {
    const identities = new Set(others.map(identityOf));
    return distinct(elements).filter((element) => identities.has(identityOf(element)) === isKept);
  };
}

function indexIn(elements: readonly Json[], element: Json): number {
  const wanted = identityOf(element);
  return elements.findIndex((each) => identityOf(each) === wanted);
}

/** Positions count from 1, or back from the end, and both are included. */
function slice(array: NonNull, from: number, to: number = -1): Value {
  const elements = elementsIn(array);
  const placeOf = (position: number): number => (position < 0 ? position + elements.length + 1 : position) || 1;
  return structure(elements.slice(Math.max(placeOf(from) - 1, 0), Math.max(placeOf(to), 0)));
}

/** Gives an array's elements that are not null, in rising order. */
function sorterOf(node: Node, settings: TimeSettings): (array: NonNull) => NonNull[] {
  const { element } = arrayAt(node, 0);
  if (isStructured(element)) throw wrongType(argumentOf(node, 0), 'an array of single values');
  const [unpack, compare] = [unpacker(element), comparatorOf(element, settings)];
  return (array) =>
    elementsIn(array)
      .flatMap((each) => unpack(each) ?? [])
      .sort(compare);
}

function extreme(index: 0 | -1): TypedFunction {
  return choosing(1, 1, (node) => {
    const compile = strictly((settings) => {
      const sorted = sorterOf(node, settings);
      return (array: NonNull) => sorted(array).at(index) ?? null;
    });
    return { type: arrayAt(node, 0).element, takes: [arrayAt(node, 0)], compile };
  });
}

function join(array: NonNull, separator: string, nullText?: string): string {
  const texts = elementsIn(array)
    .flatMap((element) => element ?? nullText ?? [])
    .map(String);
  refuseGrowth(
    texts.reduce((length, text) => length + text.length + separator.length, 0),
    0,
  );
  return texts.join(separator);
}

export const ARRAYS: TypedTable = {
  ARRAY: choosing(1, Infinity, ({ args }) => {
    const element = sharedType(args);
    const compile = leniently(
      () =>
        (...values: Value[]) =>
          grown(values.map(pack)),
    );
    return { type: arrayOf(element), takes: args.map(() => element), compile };
  }),
  array_append: withElement((elements, element) => grown([...elements, element])),
  array_prepend: withElement((elements, element) => grown([element, ...elements])),
  array_remove: withElement((elements, element) => {
    const unwanted = identityOf(element);
    return structure(elements.filter((each) => identityOf(each) !== unwanted));
  }),
  array_contains: withElement((elements, element) => indexIn(elements, element) >= 0, BOOLEAN),
  array_position: withElement((elements, element) => (element === null ? null : indexIn(elements, element) + 1), INT),
  array_distinct: ofArrays(1, 1, distinct),
  array_reverse: ofArrays(1, 1, (elements) => elements.toReversed()),
  array_concat: ofArrays(1, Infinity, (...arrays) => arrays.flat()),
  array_union: ofArrays(2, 2, (...arrays) => distinct(arrays.flat())),
  array_except: ofArrays(2, 2, among(false)),
  array_intersect: ofArrays(2, 2, among(true)),
  array_slice: choosing(2, 3, (node) => ({
    type: arrayAt(node, 0),
    takes: [arrayAt(node, 0), INT, INT],
    compile: strictly(() => slice),
  })),
  array_sort: choosing(1, 3, (node) => {
    const compile = strictly((settings) => {
      const sorted = sorterOf(node, settings);
      return (array: NonNull, rises: boolean = true, nullsFirst: boolean = rises) => {
        const values = sorted(array).map(pack);
        const nulls = elementsIn(array).filter((element) => element === null);
        if (!rises) values.reverse();
        return structure(nullsFirst ? [...nulls, ...values] : [...values, ...nulls]);
      };
    });
    return { type: arrayAt(node, 0), takes: [arrayAt(node, 0), BOOLEAN, BOOLEAN], compile };
  }),
  array_min: extreme(0),
  array_max: extreme(-1),
  array_join: choosing(2, 3, () => ({
    type: STRING,
    takes: [arrayOf(STRING), STRING, STRING],
    compile: strictly(() => join),
  })),
  element: choosing(1, 1, (node) => {
    const type = arrayAt(node, 0);
    const unpack = unpacker(type.element);
    const only = (array: NonNull): Value => {
      if (elementsIn(array).length > 1) throw new RejectReason('bad-value', 'the array has more than one element');
      return unpack(elementsIn(array)[0]);
    };
    return { type: type.element, takes: [type], compile: strictly(() => only) };
  }),
};
