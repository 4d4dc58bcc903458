import { type Expression, type FieldPath, startsWith } from '../expressions/expression.js';
import { aliasExpression } from '../expressions/jmespath/alias.js';
import { treeOf } from '../expressions/jmespath/parser.js';
import { plainPathOf, quoteField } from '../expressions/jmespath/tree.js';
import { type Computation, type ElementName, type Explode, elementNameOf, type Job } from '../jobs/job.js';
import { DAY_MS } from '../time/duration.js';
import type { GroupReader } from './group-reader.js';
import { readExpressions } from './property-job.js';

/** `dedupe` is JMESPath in a SQL job too, so that it means the same everywhere. */
export function readDedupe(group: GroupReader, { language, explode }: Computation): Job['dedupe'] {
  const retentionMs = group.durationMs('dedupe.retention', (ms) => ms > 0, 'a duration such as 1h or 7d');
  const written = readExpressions(group, 'dedupe');
  if (written.length === 0) {
    if (retentionMs) group.fault('dedupe.retention', 'it needs dedupe, the fields that identify a row');
    return undefined;
  }
  // A property job's element is a field like any other.
  const parts = written.map((part) => ({ part, alias: language === 'sql' ? aliasOf(part, explode) : undefined }));
  const id = parts.map(({ part, alias }) => (alias ? aliasExpression(part, alias.name, alias.path) : part));
  for (const step of ignoredBy(id, explode)) group.warn('dedupe', adviceOnIgnored(step, id, language));
  return { id, aliases: parts.flatMap(({ alias }) => alias ?? []), retentionMs: retentionMs ?? 7 * DAY_MS };
}

/** Renaming an alias that `dedupe` uses would change the ids, so it changes the shape of the query's UNNEST. */
export function withAliasesInShape(computation: Computation, dedupe: Job['dedupe']): Computation {
  if (!dedupe?.aliases.length) return computation;
  const { explode, shape, shownTexts } = computation;
  const uses = dedupe.aliases.map(({ name, path: [head, ...inside] }) => {
    const element = `element ${explode.findIndex(({ field }) => field === head) + 1}`;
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
function aliasOf({ text }: Expression, explode: readonly Explode[]): ElementName | undefined {
  const tree = treeOf(text);
  const name = tree && plainPathOf(tree);
  if (!name) return undefined;
  const found = explode
    .toReversed()
    .flatMap(({ names }) => names)
    .filter((each) => startsWith(name, each.name))
    .sort((a, b) => b.name.length - a.name.length)[0];
  return found && { name, path: [...found.path, ...name.slice(found.name.length)] };
}

/** The arrays whose elements the id does not tell apart. One that holds an array whose elements it reads is not among them. */
function ignoredBy(id: readonly Expression[], explode: readonly Explode[]): Explode[] {
  if (id.some(({ readsWholeRow }) => readsWholeRow)) return [];
  const read: FieldPath[] = id.flatMap(({ paths }) => paths);
  const ignored: Explode[] = [];
  for (const step of explode.toReversed()) {
    if (read.some(([head]) => head === step.field)) read.push(...step.array.paths);
    else ignored.unshift(step);
  }
  return ignored;
}

function adviceOnIgnored(step: Explode, id: readonly Expression[], language: Job['language']): string {
  const name = quoteField(elementNameOf(step));
  const isInsideExpression = id.some(({ paths }) =>
    paths.some((path) => step.names.some((each) => startsWith(path, each.name))),
  );
  const remedy = isInsideExpression
    ? `an alias works only as a whole part, so give ${name} or a field of it with nothing around it`
    : `add ${language === 'sql' ? name : `to_string(${name})`}, or a field of ${name} that tells them apart`;
  return `it ignores ${name}, so rows that differ only in that have one id, and only the first of them counts; ${remedy}. A job that has run needs a new name for that`;
}
