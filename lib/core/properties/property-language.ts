import { compileExpression } from '../expressions/jmespath/compile.js';
import type { Job, Language } from '../jobs/job.js';
import { filterOf, unnestsOf } from '../jobs/row-steps.js';
import { lowerAggregate } from '../relations/lower-aggregate.js';
import { parseAggregate } from './aggregate.js';

export const PROPERTIES: Language = {
  filterName: 'filter',
  filterAdvice: " If it should match, check the types: '10' is text, `10` is a number, and so is a CSV cell of digits.",
  isAddedKey: () => false,
  conditionsOf: (job) => filterOf(job)?.text,
  summaryOf({ pairs }) {
    const valuesOf = (prefix: string): string[] =>
      Object.entries(pairs).flatMap(([key, value]) => (key.startsWith(prefix) ? [value] : []));
    return {
      key: pairs.key ?? null,
      window: valuesOf('window.').join(' ') || 'total',
      aggregates: valuesOf('aggregate.').join(', '),
    };
  },
  explain: () => [],
  cellsOfStored(name, definition) {
    const node = parseAggregate(name, definition);
    return node ? lowerAggregate(node, ({ text }) => compileExpression(text)).cells : [];
  },
  describeShapeChange: (key, { stored, job }) =>
    key === 'explode' ? { key, value: spellArrays(job), was: spellArrays(stored) } : undefined,
  redefinitions: ({ job, aggregates }) =>
    job.aggregates
      .filter(({ name, definition }) => Object.hasOwn(aggregates, name) && aggregates[name] !== definition)
      .map(({ name, definition }) => ({
        key: `aggregate.${name}`,
        value: definition,
        was: aggregates[name],
        otherRemedy: 'rename the aggregate',
      })),
  noticesOf: () => [],
};

function spellArrays(job: Job): string | undefined {
  const arrays = unnestsOf(job).map(({ field, expression }) => `${field}: ${expression.text}`);
  return arrays.join(', ') || undefined;
}
