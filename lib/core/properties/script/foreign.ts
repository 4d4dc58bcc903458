import type { Fault } from '../faults.js';
import { FOREIGN_CONNECTOR, INPUT_GROUP, type PropertyGroups } from '../groups.js';

const SOURCE_KEYS = ['stream.name', 'stream.arn', 'stream.create', 'topic'];

/** A fault for each table of a script whose connector cannot be deployed, unless another has been laid over it. */
export function foreignConnectorFaults(groups: PropertyGroups): Fault[] {
  return Object.entries(groups).flatMap(([group, pairs]) => {
    const [value, isInput] = [pairs[FOREIGN_CONNECTOR], INPUT_GROUP.test(group)];
    if (!value || (isInput ? SOURCE_KEYS : ['connector']).some((key) => pairs[key])) return [];
    const keys = isInput
      ? 'stream.name, stream.arn or topic'
      : `connector, or with an empty ${FOREIGN_CONNECTOR} for no output`;
    const advice = `that connector works in check and run, and cannot be deployed; change the table, or name the script in the Script group of a properties file, and lay the group ${group} over it with ${keys}`;
    return [{ group, key: FOREIGN_CONNECTOR, value, advice }];
  });
}
