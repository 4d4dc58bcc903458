import type { Expression, FieldPath } from '../../expressions/expression.js';
import { expressionsOf, type Job } from '../../jobs/job.js';
import { branchesOf, unnestsOf } from '../../jobs/row-steps.js';
import type { Row } from '../../records/row.js';
import { isTypo, nearest } from '../../support/text.js';
import { isObject, type Json, valueAtPath } from '../../values/json.js';
import { type Check, type Finding, someExploded } from './check.js';
import { FieldNames } from './field-names.js';

/** Other names are gathered, for a suggestion, from this many rows and up to this many. */
const MAX_NAMES = 200;
const LISTED_NAMES = 12;

const LOG_FUNCTIONS = new Map([
  ['owner', 'log_account()'],
  ['logGroup', 'log_group()'],
  ['logStream', 'log_stream()'],
]);

/** The top-level fields that jobs read from a record. */
export function fieldsOf(jobs: readonly Job[]): string[] {
  const heads = jobs.flatMap((job) =>
    expressionsOf(job)
      .flatMap(({ paths }) => paths)
      .map(([head = '']) => head)
      .filter(
        (head) =>
          !unnestsOf(job).some(
            ({ field, expression }) => field === head && !expression.paths.some(([name]) => name === head),
          ),
      ),
  );
  return [...new Set(heads)];
}

export function fieldCheckId(path: FieldPath): string {
  return `field ${path.join('.')}`;
}

/** One for each name that the job reads, other than those of whole elements, and of a union, whose tables differ. */
export function fieldChecks(job: Job): Check[] {
  if (branchesOf(job).length > 0) return [];
  const names = expressionsOf(job).flatMap((expression) => {
    const { paths, pathsByName = paths.map((path) => [path]) } = expression;
    return pathsByName.map((each) => ({ paths: each, quoteName: expression.quoteName }));
  });
  const distinct = new Map(names.map((name) => [name.paths.map(fieldCheckId).join(), name]));
  const fields = fieldsOf([job]);
  const isElement = ([path = []]: readonly FieldPath[]): boolean =>
    path.length === 1 && !fields.includes(path[0] ?? '');
  return [...distinct.values()]
    .filter(({ paths }) => !isElement(paths))
    .map(({ paths, quoteName }) => fieldCheck(job, paths, quoteName));
}

/** Passes once a row has the field, even as null. `paths` are the places where one name is looked for. */
function fieldCheck(job: Job, paths: readonly FieldPath[], quoteName: Expression['quoteName']): Check {
  const [path = []] = paths;
  const names = new FieldNames(job, paths, quoteName);
  const name = names.plain(path);
  const expand = unnestsOf(job).some(({ field }) => paths.some(([head]) => head === field))
    ? someExploded(job)
    : undefined;
  const hasField = ({ value }: Row): boolean => paths.some((each) => depthIn(value, each) === each.length);
  const others = new Map<string, string>();
  let hint: string | undefined;
  return {
    id: fieldCheckId(path),
    repeats: true,
    failures(given, _, failedBefore) {
      const rows = expand ? given.flatMap(expand) : given;
      if (rows.some(hasField)) return 'passed';
      for (const row of failedBefore < MAX_NAMES ? rows.slice(0, MAX_NAMES) : []) {
        for (const each of paths) {
          addNamesBeside(row.value, each, names, others);
          hint ??= hintFor(row, each, names);
        }
      }
      return given.length;
    },
    finding() {
      const missing = `Job.${job.name} names the field ${name}, which no record has`;
      return hint ? { message: `${missing}. ${hint}`, odds: 'likely' } : withSuggestion(missing, job, name, others);
    },
  };
}

/** `others` has the names that the records do have, each with the way to write it. */
function withSuggestion(missing: string, job: Job, name: string, others: ReadonlyMap<string, string>): Finding {
  const suggestion = nearest(name, others.keys());
  const withNearest = suggestion ? `${missing}; the nearest is ${others.get(suggestion)}.` : `${missing}.`;
  const found =
    suggestion && !isTypo(name, suggestion) ? ` Found: ${[...others.keys()].slice(0, LISTED_NAMES).join(', ')}.` : '';
  const quoted = job.language.conditionsOf(job)?.includes(`"${name}"`)
    ? ` If that is meant as text, write '${name}'.`
    : '';
  // Names can be data, so a log gets one only if it has the same letters as the job's own.
  const isSlip = suggestion !== undefined && lettersOf(suggestion) === lettersOf(name);
  return {
    message: withNearest + (quoted || found),
    withoutPayload: (isSlip ? withNearest : `${missing}.`) + quoted,
    odds: isSlip ? 'likely' : 'may be rare',
  };
}

/** The same for names that differ in case, separators or the order of their letters. */
function lettersOf(name: string): string {
  return [...name.toLowerCase().replace(/[\s_-]/g, '')].sort().join('');
}

/** Advice for the cases where the value is in the record, though not as that field. */
function hintFor({ value, log }: Row, path: FieldPath, names: FieldNames): string | undefined {
  const logFunction = log && LOG_FUNCTIONS.get(path.join('.'));
  if (logFunction) return `For CloudWatch Logs, write ${logFunction}.`;
  if (Object.hasOwn(value, 'schema') && depthIn(value, ['payload', ...path]) > 1)
    return `Kafka Connect has put the record beside its schema; write payload.${names.plain(path)}.`;
  const dotted = pathSpelled(value, path.join('.'));
  if (dotted) {
    const cause =
      dotted.length > path.length ? 'In quotes, a dot is part of the name' : "The field's own name has a dot";
    return `${cause}; write ${names.quoted(dotted)}.`;
  }
  const parent = path.slice(0, depthIn(value, path));
  const text = valueAtPath(value, parent);
  if (typeof text !== 'string' || !text.startsWith('{')) return undefined;
  const holder = names.whole(parent);
  return `${holder} is JSON in a text; read it in sql, with JSON_VALUE(${holder}, '$.${path.slice(parent.length).join('.')}').`;
}

/** A path that leads somewhere, and whose names give `dotted` when they are joined with dots. */
function pathSpelled(root: Json, dotted: string): FieldPath | undefined {
  if (!isObject(root)) return undefined;
  if (Object.hasOwn(root, dotted)) return [dotted];
  for (let dot = dotted.indexOf('.'); dot >= 0; dot = dotted.indexOf('.', dot + 1)) {
    const head = dotted.slice(0, dot);
    const rest = pathSpelled(valueAtPath(root, [head]), dotted.slice(dot + 1));
    if (rest) return [head, ...rest];
  }
  return undefined;
}

/** How many of the path's names lead somewhere. */
function depthIn(root: Json, path: FieldPath): number {
  let value = root;
  let depth = 0;
  for (const name of path) {
    if (!isObject(value) || !Object.hasOwn(value, name)) break;
    value = value[name] ?? null;
    depth++;
  }
  return depth;
}

/** Adds the names that stand where the path breaks off. */
function addNamesBeside(root: Json, path: FieldPath, names: FieldNames, found: Map<string, string>): void {
  const reached = path.slice(0, depthIn(root, path));
  const parent = valueAtPath(root, reached);
  for (const name of isObject(parent) ? Object.keys(parent) : []) {
    if (found.size >= MAX_NAMES) return;
    const beside = [...reached, name.slice(0, MAX_NAMES)];
    found.set(names.plain(beside), names.quoted(beside));
  }
}
