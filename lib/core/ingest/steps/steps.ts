import type { Job } from '../../jobs/job.js';
import type { RowStep } from '../../jobs/row-steps.js';
import { filtering } from './filter.js';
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
