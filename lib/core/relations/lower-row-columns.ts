import { outputReader, rowExpression } from '../expressions/sql/expression.js';
import type { TimeSettings } from '../expressions/sql/values.js';
import type { Computation } from '../jobs/job.js';
import type { Relation } from './relations.js';
import { describeColumns, refuseRepeatedNames } from './results/stage.js';

/** A query with no aggregate stores nothing. Each row that passes is a result, and goes straight to the outputs. */
export function lowerRowColumns(
  root: Relation,
  times: TimeSettings,
): Pick<Computation, 'key' | 'aggregates' | 'results' | 'rowColumns'> {
  if (root.kind !== 'project') throw new Error('A job has neither a grouping nor columns.');
  refuseRepeatedNames(root);
  return {
    key: [],
    aggregates: [],
    rowColumns: root.columns.map(({ name, node }) => ({
      name,
      expression: rowExpression(node, times),
      read: outputReader(node, times, root.isIso),
    })),
    results: {
      spansKeys: false,
      key: [],
      columns: root.columns.map(({ name, node: { text, type } }) => ({ name, definition: text, aggregates: [], type })),
      canRetract: false,
      selectedBy: [],
      isOrdered: false,
      description: [describeColumns(root, 'shown')],
      rankings: [],
      labelsOf: () => ({}),
      resultOf: () => undefined,
    },
  };
}
