import type { Language } from '../jobs/job.js';
import { cellsOfStored } from '../relations/lower-aggregate.js';
import { describeJob, describeWindow, keyNames } from './describe.js';
import { additionNotices, describeShapeChange, describeSwaps } from './edits.js';

export const SQL: Language = {
  filterName: 'WHERE',
  filterAdvice: '',
  addedKeys: ['input'],
  conditionsOf: ({ pairs }) => pairs.sql,
  summaryOf: (job) => ({
    key: keyNames(job).join(', ') || null,
    window: describeWindow(job),
    aggregates: job.aggregates.map(({ definition }) => definition).join(', '),
  }),
  explain: describeJob,
  cellsOfStored,
  describeShapeChange,
  redefinitions: describeSwaps,
  noticesOf: additionNotices,
};
