import type { Pointer } from '../expressions/sql/errors.js';
import { UserError } from '../support/errors.js';
import { quote } from '../support/text.js';
import { isSecretKey, SCRIPT_GROUP } from './groups.js';

/** Something wrong with, or worth saying about, one property. */
export interface Fault {
  readonly group: string;
  readonly key?: string;
  readonly value?: string;
  /** The place in a value of many lines. */
  readonly pointer?: Pointer;
  /** The construct's prop that gave the key, such as `jobs.prices.timeFormat`. */
  readonly prop?: string;
  /** Where a script gave it. */
  readonly place?: Pointer & { readonly file: string };
  /** What is wrong, and what would work. */
  readonly advice: string;
}

export function describeFault({ prop, place, ...fault }: Fault): string {
  if (place) {
    const about = fault.pointer || fault.group === SCRIPT_GROUP ? fault.advice : describeFault(fault);
    // The line may hold a secret.
    const excerpt = /secret|password|jaas|token/i.test(place.excerpt[0]) ? [] : place.excerpt;
    return [`${place.file}, line ${place.line}: ${about}`, ...excerpt].join('\n      ');
  }
  if (prop) return `${prop} → ${describeFault(fault)}`;
  const { group, key, value, pointer, advice } = fault;
  if (pointer) return [`${group}/${key}, line ${pointer.line}: ${advice}`, ...pointer.excerpt].join('\n      ');
  if (key === undefined) return `${group}: ${advice}`;
  const found = value === undefined ? 'is missing' : isSecretKey(key) ? 'is set' : `is ${quote(value)}`;
  return `${group}/${key} ${found}: ${advice}`;
}

/** Runs `read`, and puts each fault that it throws through `change`. */
export function mappingFaults<T>(change: (fault: Fault) => Fault, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof PropertiesError ? new PropertiesError(error.faults.map(change)) : error;
  }
}

/** Every fault in the properties at once. */
export class PropertiesError extends UserError {
  override name = 'PropertiesError';

  constructor(readonly faults: readonly Fault[]) {
    super(['The properties cannot be used:', ...faults.map(describeFault)].join('\n  - '));
  }
}
