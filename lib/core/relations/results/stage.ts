import type { Aggregate } from '../../aggregates/aggregate.js';
import { compileCondition, compileNode, type Stage } from '../../expressions/sql/compile.js';
import { SqlError } from '../../expressions/sql/errors.js';
import { nodesOf } from '../../expressions/sql/nodes.js';
import { listed, type Spelling, spellOrder } from '../../expressions/sql/spelling.js';
import type { Node } from '../../expressions/sql/tree.js';
import { outputWriterOf } from '../../expressions/sql/types.js';
import type { Key } from '../../jobs/key.js';
import type { Group, Label, ResultColumn, ResultRow, ResultsStage } from '../../jobs/results.js';
import { orNull } from '../../records/reject-reason.js';
import { digest } from '../../support/hash.js';
import { range } from '../../support/iterate.js';
import type { Span } from '../../windows/windowing.js';
import { type Aggregation, chainOf, type Project, type Relation, slotsOf } from '../relations.js';
import { labelOf, rankingsOf } from './labels.js';
import { compileRank } from './rank.js';
import { type Pipeline, reducerOf, type WindowStep } from './reducer.js';
import { compileRegroup, groupRow } from './regroup.js';
import { compileOrder, type GroupRow, orderOfKey, type ResultStep } from './rows.js';

/** Raised when accumulators save their work in another form. Work that was saved otherwise is begun again. */
const SAVED_FORM = 2;

/** `stored` has one for each aggregate of `grouping`. */
export function lowerResults(
  root: Project,
  grouping: Aggregation,
  stored: readonly Aggregate[],
  stage: Stage<GroupRow>,
): ResultsStage {
  const steps = chainOf(root.input).slice(chainOf(grouping).length).map(asStep);
  const keeps = leadingFilters(steps, stage);
  const rowOf = ({ key, span, states }: Group): GroupRow | undefined => {
    const row = groupRow(key, span, stored, states);
    return keeps(row) ? row : undefined;
  };
  const resultOf = compileOutput(root, stage);
  const outermost = steps.findLast((step) => step.kind === 'aggregate') ?? grouping;
  const rankings = rankingsOf(outermost, steps.slice(steps.indexOf(outermost) + 1));
  const labels = root.columns.filter(({ node }) => labelOf(node, outermost, rankings));
  const labelled = compileOutput({ ...root, columns: labels, orderBy: [] }, stage);
  const shared = {
    key: outermost.key.map(({ text }) => text),
    columns: columnsOf(root, grouping, stored, (node) => labelOf(node, outermost, rankings)),
    rankings: [...rankings.values()],
    labelsOf(key: Key, span: Span, rank?: number): ResultRow['exact'] {
      const slots = [...key, ...range(slotsOf(root.input) - key.length).map(() => rank ?? null)];
      return labelled({ key, span, slots }).exact;
    },
    // Even with no filter, a second grouping can lose a key that is made from an aggregate.
    canRetract: steps.some((step) => step.kind !== 'aggregate' || step.key.some(changesWithRows)),
    selectedBy: storedBehind(steps.flatMap(decidingNodes), grouping, stored),
    isOrdered: root.orderBy.length > 0,
    description: describe(root, steps, 'shown'),
  };

  const [first, ...later] = windowStepsOf(steps, stage);
  if (!first) {
    return {
      ...shared,
      spansKeys: false,
      resultOf(group) {
        const row = rowOf(group);
        return row && resultOf(row);
      },
    };
  }
  const meaning = JSON.stringify([SAVED_FORM, listed(grouping.aggregates), describe(root, steps, 'text')]);
  const pipeline: Pipeline = {
    fingerprint: digest(meaning).toString('base64url', 0, 12),
    rowOf,
    steps: [first, ...later],
    resultOf,
  };
  return {
    ...shared,
    spansKeys: true,
    reducer: (span) => reducerOf(pipeline, span),
    restore: (span, saved) => reducerOf(pipeline, span).load(saved),
  };
}

function asStep(relation: Relation): ResultStep {
  if (relation.kind === 'aggregate' || relation.kind === 'rank' || relation.kind === 'filter') return relation;
  throw new Error(`No step of the results stage runs a ${relation.kind}.`);
}

/** The filters at the start of `steps`, as one test. */
function leadingFilters(steps: readonly ResultStep[], stage: Stage<GroupRow>): (row: GroupRow) => boolean {
  const tests: ((row: GroupRow) => boolean)[] = [];
  for (const step of steps) {
    if (step.kind !== 'filter') break;
    tests.push(compileCondition(step.condition, stage));
  }
  return (row) => tests.every((test) => test(row));
}

function windowStepsOf(steps: readonly ResultStep[], stage: Stage<GroupRow>): WindowStep[] {
  return steps.flatMap((step, index) => {
    if (step.kind === 'filter') return [];
    const later = steps.slice(index + 1);
    const accumulator = step.kind === 'rank' ? compileRank(step, later, stage) : compileRegroup(step, stage);
    return [{ accumulator, keeps: leadingFilters(later, stage) }];
  });
}

function compileOutput(
  { columns: selected, orderBy, isIso }: Project,
  stage: Stage<GroupRow>,
): (row: GroupRow) => ResultRow {
  const columns = selected.map(({ name, node }) => {
    const [evaluate, write] = [compileNode(node, stage), outputWriterOf(node, isIso)];
    return { name, textOf: orNull((row: GroupRow) => write(evaluate(row))) };
  });
  const orderOf = compileOrder(orderBy, stage);
  return (row) => ({
    key: row.key,
    exact: Object.fromEntries(columns.map(({ name, textOf }) => [name, textOf(row) ?? 'null'])),
    order: orderBy.length > 0 ? orderOf(row) + orderOfKey(row.key) : '',
  });
}

function columnsOf(
  root: Project,
  grouping: Aggregation,
  stored: readonly Aggregate[],
  asLabel: (node: Node) => Label | undefined,
): ResultColumn[] {
  refuseRepeatedNames(root);
  return root.columns.map(({ name, node }) => ({
    name,
    definition: node.text,
    aggregates: storedBehind([node], grouping, stored),
    label: asLabel(node),
    type: node.type,
  }));
}

export function refuseRepeatedNames({ columns }: Project): void {
  const repeated = columns.find(({ name }, index) => columns.findIndex((other) => other.name === name) < index);
  if (repeated) throw new SqlError(`two columns are named ${repeated.name}; rename one with AS`, repeated.node.at);
}

/** The expressions by which a step keeps, ranks or groups rows. */
function decidingNodes(step: ResultStep): readonly Node[] {
  if (step.kind === 'filter') return [step.condition];
  return step.kind === 'rank' ? step.rank.args : step.key;
}

/** The stored aggregates that some expressions are worked out from. */
function storedBehind(nodes: readonly Node[], grouping: Aggregation, stored: readonly Aggregate[]): Aggregate[] {
  const sources = new Set(nodes.flatMap(sourcesOf));
  return stored.filter((_, place) => grouping.aggregates[place] && sources.has(grouping.aggregates[place]));
}

/** What fills the slots that an expression reads, back to the first grouping. A rank is not made of what orders it. */
function sourcesOf(node: Node): Node[] {
  const sources = nodesOf(node).flatMap((each) => (each.kind === 'slot' ? [each.source] : []));
  return sources.flatMap((source) => (source.kind === 'rank' ? [source] : [source, ...sourcesOf(source)]));
}

function changesWithRows(node: Node): boolean {
  return sourcesOf(node).some(({ kind }) => kind === 'aggregate' || kind === 'rank');
}

export function describeColumns({ columns }: Project, spelling: Spelling): string {
  return `select ${columns.map(({ name, node }) => (name === node[spelling] ? name : `${node[spelling]} AS ${name}`)).join(', ')}`;
}

function describe(root: Project, steps: readonly ResultStep[], spelling: Spelling): string[] {
  const order = root.orderBy.map((item) => spellOrder(item.node[spelling], item));
  return [
    ...steps.map((step) => describeStep(step, spelling)),
    describeColumns(root, spelling),
    ...(order.length > 0 ? [`order by ${order.join(', ')}`] : []),
  ];
}

function describeStep(step: ResultStep, spelling: Spelling): string {
  if (step.kind === 'filter') return `keep where ${step.condition[spelling]}`;
  if (step.kind === 'rank') return `rank with ${step.rank[spelling]}`;
  const by = step.key.length > 0 ? `by ${listed(step.key, spelling)}` : 'into one';
  return `group again ${by}${step.aggregates.length > 0 ? `, with ${listed(step.aggregates, spelling)}` : ''}`;
}
