import { type Expression, type FieldPath, startsWith } from '../expressions/expression.js';
import { aliasExpression } from '../expressions/jmespath/alias.js';
import { treeOf } from '../expressions/jmespath/parser.js';
import { plainPathOf, quoteField } from '../expressions/jmespath/tree.js';
import type { Computation, Job, Language } from '../jobs/job.js';
import { type ElementName, elementNameOf, type UnnestStep, unnestsOf } from '../jobs/row-steps.js';
import { SQL } from '../sql/language.js';
import { DAY_MS } from '../time/duration.js';
import type { GroupReader } from './group-reader.js';
import { readExpressions } from './property-job.js';

/** `dedupe` is JMESPath in a SQL job too, so that it means the same everywhere. */
export function readDedupe(group: GroupReader, computation: Computation): Job['dedupe'] {
  const [{ language }, unnests] = [computation, unnestsOf(computation)];
  const retentionMs = group.durationMs('dedupe.retention', (ms) => ms > 0, 'a duration such as 1h or 7d');
  const written = readExpressions(group, 'dedupe');
  if (written.length === 0) {
    if (retentionMs) group.fault('dedupe.retention', 'it needs dedupe, the fields that identify a row');
    return undefined;
  }
  // A property job's element is a field like any other.
  const parts = written.map((part) => ({ part, alias: language === SQL ? aliasOf(part, unnests) : undefined }));
  const id = parts.map(({ part, alias }) => (alias ? aliasExpression(part, alias.name, alias.path) : part));
  for (const step of ignoredBy(id, unnests)) group.warn('dedupe', adviceOnIgnored(step, id, language));
  return { id, aliases: parts.flatMap(({ alias }) => alias ?? []), retentionMs: retentionMs ?? 7 * DAY_MS };
}

/** Renaming an alias that `dedupe` uses would change the ids, so it changes the shape of the query's UNNEST. */
export function withAliasesInShape(computation: Computation, dedupe: Job['dedupe']): Computation {
  if (!dedupe?.aliases.length) return computation;
  const { shape, shownTexts } = computation;
  const uses = dedupe.aliases.map(({ name, path: [head, ...inside] }) => {
    const element = `element ${unnestsOf(computation).findIndex(({ field }) => field === head) + 1}`;
    return `${name.join('.')} as ${[element, ...inside].join('.')}`;
  });
  const { explode: bare = '' } = shape;
  const note = ` (dedupe reads ${uses.join(', ')})`;
  const shown = (shownTexts.get(bare) ?? bare) + note;
  return {
    ...computation,
    shape: { ...shape, explode: bare + note },
    shownTexts: new Map(shownTexts).set(bare + note, shown),
  };
}

/** As in the query, a qualified name comes before a bare one, and a later UNNEST before an earlier one. */
function aliasOf({ text }: Expression, unnests: readonly UnnestStep[]): ElementName | undefined {
  const tree = treeOf(text);
  const name = tree && plainPathOf(tree);
  if (!name) return undefined;
  const found = unnests
    .toReversed()
    .flatMap(({ names }) => names)
    .filter((each) => startsWith(name, each.name))
    .sort((a, b) => b.name.length - a.name.length)[0];
  return found && { name, path: [...found.path, ...name.slice(found.name.length)] };
}

/** The arrays whose elements the id does not tell apart. One that holds an array whose elements it reads is not among them. */
function ignoredBy(id: readonly Expression[], unnests: readonly UnnestStep[]): UnnestStep[] {
  if (id.some(({ readsWholeRow }) => readsWholeRow)) return [];
  const read: FieldPath[] = id.flatMap(({ paths }) => paths);
  const ignored: UnnestStep[] = [];
  for (const step of unnests.toReversed()) {
    if (read.some(([head]) => head === step.field)) read.push(...step.expression.paths);
    else ignored.unshift(step);
  }
  return ignored;
}

function adviceOnIgnored(step: UnnestStep, id: readonly Expression[], language: Language): string {
  const name = quoteField(elementNameOf(step));
  const isInsideExpression = id.some(({ paths }) =>
    paths.some((path) => step.names.some((each) => startsWith(path, each.name))),
  );
  const remedy = isInsideExpression
    ? `an alias works only as a whole part, so give ${name} or a field of it with nothing around it`
    : `add ${language === SQL ? name : `to_string(${name})`}, or a field of ${name} that tells them apart`;
  return `it ignores ${name}, so rows that differ only in that have one id, and only the first of them counts; ${remedy}. A job that has run needs a new name for that`;
}
