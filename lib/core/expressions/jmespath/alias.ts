import type { Row } from '../../records/row.js';
import { type Json, stringifyJson, valueAtPath } from '../../values/json.js';
import type { Expression, FieldPath } from '../expression.js';
import { keyPart } from './values.js';

/** Whether a record's own value can be part of an id. */
export function isIdPart(value: Json): boolean {
  return typeof value !== 'object' && value !== '';
}

/**
 * A part of `dedupe` whose `name` is also what a query calls the element at `path`. Tables hold ids that were made from
 * the record's own field of that name, so that field comes first. The element serves only a row that would have no id.
 */
export function aliasExpression(part: Expression, name: FieldPath, path: FieldPath): Expression {
  const read = (row: Row): string | null => {
    const own = valueAtPath(row.value, name);
    const value = isIdPart(own) ? own : valueAtPath(row.value, path);
    return value !== null && typeof value === 'object'
      ? stringifyJson(value, row.digits)
      : keyPart(value, row, part.text);
  };
  return { ...part, paths: [name, path], pathsByName: [[name, path]], asKeyPart: () => read };
}
