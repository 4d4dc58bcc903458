import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  type DataType,
  DOUBLE,
  decimal,
  rowOf,
  STRING,
} from '../../core/expressions/sql/data-type.js';
import { isObject, type Json, valueAtPath } from '../../core/values/json.js';

const MOST_DEPTH = 3;
/** An object with more names than this holds data in them. */
const MOST_FIELDS = 200;
/** Numbers with more places than this are measurements, and not amounts. */
const MOST_PLACES = 6;

/** A type that holds all the values. Text holds anything. */
export function inferType(given: readonly Json[], depth: number = 0): DataType {
  const values = given.filter((value) => value !== null);
  if (values.length === 0 || depth > MOST_DEPTH) return STRING;
  if (values.every((value) => typeof value === 'boolean')) return BOOLEAN;
  if (values.every((value) => typeof value === 'number')) return numberType(values);
  if (values.every(Array.isArray)) return arrayOf(inferType(values.flat(), depth + 1));
  if (!values.every(isObject)) return STRING;
  const names = [...new Set(values.flatMap(Object.keys))].filter((name) => name !== '');
  if (depth > 0 && (names.length === 0 || names.length > MOST_FIELDS)) return STRING;
  const kept = names.slice(0, MOST_FIELDS);
  return rowOf(
    kept.map((name) =>
      inferType(
        values.map((value) => valueAtPath(value, [name])),
        depth + 1,
      ),
    ),
    kept,
  );
}

/** A decimal gets more places than the sample has, as a later value with too many would be rounded. */
function numberType(values: readonly number[]): DataType {
  if (values.every((value) => Number.isInteger(value) && Math.abs(value) < 2 ** 63)) return BIGINT;
  const isAmount = (value: number): boolean => Math.abs(value) < 1e12 && Number(value.toFixed(MOST_PLACES)) === value;
  return values.every(isAmount) ? decimal(20 + MOST_PLACES, MOST_PLACES) : DOUBLE;
}
