import type { FilterStep } from '../../jobs/row-steps.js';
import type { RowSink } from './row-sink.js';

export function filtering<C>({ expression }: FilterStep, next: RowSink<C>): RowSink<C>['take'] {
  const passes = expression.asCondition();
  return (row, context) => {
    let isKept: boolean;
    try {
      isKept = passes(row);
    } catch (error) {
      return next.fail(error, context);
    }
    return isKept ? next.take(row, context) : next.skip(context);
  };
}
