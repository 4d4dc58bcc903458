import type { Job } from '../../jobs/job.js';
import type { FilterStep, ProjectStep, RowStep, UnionStep } from '../../jobs/row-steps.js';
import type { JsonObject } from '../../values/json.js';
import type { RowSink } from './row-sink.js';
import { unnesting } from './unnest.js';

/** Gives a sink that puts each row of one input through the job's steps, and hands what comes of them to `last`. */
export function throughSteps<C>(job: Job, input: string | undefined, last: RowSink<C>): RowSink<C> {
  const { skip, fail, charge } = last;
  return job.rowSteps.reduceRight(
    (next, step) => ({ take: takerOf(step, job, input, next), skip, fail, charge }),
    last,
  );
}

function takerOf<C>(step: RowStep, job: Job, input: string | undefined, next: RowSink<C>): RowSink<C>['take'] {
  switch (step.kind) {
    case 'unnest':
      return unnesting(step, job, next);
    case 'filter':
      return filtering(step, next);
    case 'union':
      return branching(step, job, input, next);
    case 'project':
      return projecting(step, next);
  }
}

function branching<C>(
  { branches }: UnionStep,
  job: Job,
  input: string | undefined,
  next: RowSink<C>,
): RowSink<C>['take'] {
  const inputOf = (table: string = ''): string | undefined =>
    Object.hasOwn(job.tableInputs, table) ? job.tableInputs[table] : input;
  const sinks = branches
    .filter(({ table }) => inputOf(table) === input)
    .map(({ steps }) => throughSteps({ ...job, rowSteps: steps }, input, next));
  return (row, context) => {
    for (const sink of sinks) sink.take(row, context);
  };
}

function projecting<C>({ fields, number }: ProjectStep, next: RowSink<C>): RowSink<C>['take'] {
  return (row, context) => {
    const value: JsonObject = { ...row.value };
    try {
      for (const { field, read } of fields) value[field] = read(row);
    } catch (error) {
      return next.fail(error, context);
    }
    return next.take({ ...row, value, branch: `${row.branch ?? ''}/${number}` }, context);
  };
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
