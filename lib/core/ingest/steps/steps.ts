import type { Job } from '../../jobs/job.js';
import type { FilterStep, RowStep } from '../../jobs/row-steps.js';
import type { RowSink } from './row-sink.js';
import { unnesting } from './unnest.js';

/** Gives a sink that puts each row through the job's steps, and hands what comes of them to `last`. */
export function throughSteps<C>(job: Job, last: RowSink<C>): RowSink<C> {
  const { skip, fail, charge } = last;
  return job.rowSteps.reduceRight((next, step) => ({ take: takerOf(step, job, next), skip, fail, charge }), last);
}

function takerOf<C>(step: RowStep, job: Job, next: RowSink<C>): RowSink<C>['take'] {
  switch (step.kind) {
    case 'unnest':
      return unnesting(step, job, next);
    case 'filter':
      return filtering(step, next);
  }
}

function filtering<C>({ expression }: FilterStep, next: RowSink<C>): RowSink<C>['take'] {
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
