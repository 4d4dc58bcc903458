import { RejectReason } from '../../../../records/reject-reason.js';
import { nearest } from '../../../../support/text.js';
import { type Json, valueAtPath } from '../../../../values/json.js';
import { ANY, arrayOf, type DataType, INT, type MapType, type RowType, rowOf, STRING } from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import { STRUCTURES } from '../../functions/structures.js';
import { typeOf } from '../../nodes.js';
import type { Node } from '../../tree.js';
import type { NonNull, Value } from '../../values.js';
import {
  choosing,
  leniently,
  sharedType,
  strictly,
  type TypedFunction,
  type TypedTable,
  typeAt,
  type Variant,
  wrongType,
} from '../define.js';
import { elementsIn, entriesIn, grown, membersIn, nameOfKey, pack, structure, unpacker } from '../packed.js';
import { arrayAt } from './arrays.js';

function mapAt(node: Node, index: number): MapType {
  const type = typeAt(node, index);
  if (type.kind === 'MAP') return type;
  if (type.kind === 'ANY') return { kind: 'MAP', key: STRING, value: ANY };
  throw wrongType(argumentOf(node, index), 'a map');
}

export function fieldTypeOf({ fields }: RowType, name: string, at: number): DataType {
  const field = fields.find((each) => each.name === name);
  if (field) return field.type;
  const names = fields.map((each) => each.name);
  throw new SqlError(`this row has no field ${name}; the nearest is ${nearest(name, names)}`, at);
}

/** An array's element counted from 1, a map's value, or a row's field. */
function member(node: Node): Variant {
  const parent = typeAt(node, 0);
  const reading = (
    type: DataType,
    index: DataType,
    find: (whole: NonNull, index: never) => Json | undefined,
  ): Variant => {
    const unpack = unpacker(type);
    return {
      type,
      takes: [undefined, index],
      compile: strictly(() => (whole: NonNull, at: never) => unpack(find(whole, at))),
    };
  };
  const byName = (whole: NonNull, key: NonNull): Json => valueAtPath(membersIn(whole), [nameOfKey(pack(key))]);
  if (parent.kind === 'ARRAY')
    return reading(parent.element, INT, (array, place: number) => elementsIn(array)[place - 1]);
  if (parent.kind === 'MAP') return reading(parent.value, parent.key, byName);
  if (parent.kind !== 'ROW') throw wrongType(argumentOf(node, 0), 'an array, a map or a row');
  return reading(fieldTypeOf(parent, constantText(node, 1, "'name'"), argumentOf(node, 1).at), STRING, byName);
}

function ofEntries(typeOfEach: (map: MapType) => DataType, compute: (key: Json, value: Json) => Json): TypedFunction {
  return choosing(1, 1, (node) => {
    const map = mapAt(node, 0);
    const unpackKey = unpacker(map.key);
    const compile = strictly(
      () => (given: NonNull) => structure(entriesIn(given).map(([key, value]) => compute(pack(unpackKey(key)), value))),
    );
    return { type: arrayOf(typeOfEach(map)), takes: [map], compile };
  });
}

function mapOf(keys: readonly Json[], values: readonly Json[]): Value {
  if (keys.length !== values.length) throw new RejectReason('bad-value', 'a map needs as many values as keys');
  return grown(Object.fromEntries(keys.map((key, index) => [nameOfKey(key), values[index] ?? null])));
}

const isKeyAt = (_: unknown, index: number): boolean => index % 2 === 0;
const isValueAt = (_: unknown, index: number): boolean => index % 2 === 1;

export const MAPS_AND_ROWS: TypedTable = {
  '[]': choosing(2, 2, member),
  cardinality: choosing(1, 1, (node) => {
    if (typeAt(node, 0).kind !== 'MAP') arrayAt(node, 0);
    return { type: INT, compile: STRUCTURES.cardinality.compile };
  }),
  row: choosing(1, Infinity, ({ args }) => {
    const type = rowOf(args.map(typeOf));
    const compile = leniently(
      () =>
        (...values: Value[]) =>
          grown(Object.fromEntries(type.fields.map(({ name }, index) => [name, pack(values[index] ?? null)]))),
    );
    return { type, compile };
  }),
  MAP: choosing(2, Infinity, ({ args, at }) => {
    if (args.length % 2 === 1) throw new SqlError("give a value for each key, as in MAP['a', 1]", at);
    const [key, value] = [sharedType(args.filter(isKeyAt)), sharedType(args.filter(isValueAt))];
    const compile = leniently(
      () =>
        (...values: Value[]) =>
          mapOf(values.filter(isKeyAt).map(pack), values.filter(isValueAt).map(pack)),
    );
    return {
      type: { kind: 'MAP', key, value },
      takes: args.map((arg, index) => (isKeyAt(arg, index) ? key : value)),
      compile,
    };
  }),
  map_from_arrays: choosing(2, 2, (node) => {
    const [keys, values] = [arrayAt(node, 0), arrayAt(node, 1)];
    const compile = strictly(() => (a: NonNull, b: NonNull) => mapOf(elementsIn(a), elementsIn(b)));
    return { type: { kind: 'MAP', key: keys.element, value: values.element }, takes: [keys, values], compile };
  }),
  map_union: choosing(1, Infinity, (node) => {
    const type = sharedType(node.args.map((arg, index) => ({ ...arg, type: mapAt(node, index) })));
    const compile = strictly(() => (...maps: NonNull[]) => {
      grown(maps.map(membersIn));
      return structure(Object.fromEntries(maps.flatMap(entriesIn)));
    });
    return { type, takes: node.args.map(() => type), compile };
  }),
  map_keys: ofEntries(
    ({ key }) => key,
    (key) => key,
  ),
  map_values: ofEntries(
    ({ value }) => value,
    (_, value) => value,
  ),
  map_entries: ofEntries(
    ({ key, value }) => rowOf([key, value], ['key', 'value']),
    (key, value) => ({ key, value }),
  ),
};
