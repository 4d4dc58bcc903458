import type { RE2JS } from 're2js';
import { arrayOf, BOOLEAN, INT, STRING } from '../../data-type.js';
import { SqlError } from '../../errors.js';
import { argumentOf, constantText } from '../../functions/define.js';
import { compilePattern, like, matchesOf, PATTERNS, patternOf } from '../../functions/patterns.js';
import { literal } from '../../nodes.js';
import type { Node } from '../../tree.js';
import type { Value } from '../../values.js';
import { choosing, prepared, same, type TypedFunction, type TypedTable } from '../define.js';
import { grown, structure } from '../packed.js';

function searching(
  type: Parameters<typeof prepared>[1],
  compute: (pattern: RE2JS, text: string) => Value,
): TypedFunction {
  return prepared([STRING, STRING], type, (node) => {
    const pattern = patternOf(node);
    return (text) => compute(pattern, text);
  });
}

/** `%` and `_` are as in LIKE, and all else as in a regular expression. */
function similarPattern(node: Node): RE2JS {
  const escapeCharacter = node.args.length > 2 ? constantText(node, 2, "'!'") : undefined;
  let [source, isEscaped, isInClass] = ['', false, false];
  for (const character of constantText(node, 1, "'a(b|c)%'")) {
    if (isEscaped) source += `\\x{${character.codePointAt(0)?.toString(16)}}`;
    else if (character !== escapeCharacter) source += (!isInClass && WILDCARDS.get(character)) || character;
    if (!isEscaped && '[]'.includes(character)) isInClass = character === '[';
    isEscaped = !isEscaped && character === escapeCharacter;
  }
  return compilePattern(source, argumentOf(node, 1).at);
}

const WILDCARDS = new Map([
  ['%', '(?s:.*)'],
  ['_', '(?s:.)'],
  ['\\', '\\\\'],
  ['$', '\\$'],
]);

/** As Java's `split`, which leaves out the empty parts at the end. */
function splitBy(pattern: RE2JS, text: string, most: number = Infinity): string[] {
  const parts: string[] = [];
  let end = 0;
  for (const match of matchesOf(pattern, text)) {
    if (parts.length + 1 >= most) break;
    if (match.end() > 0) parts.push(text.slice(end, match.start()));
    end = match.end();
  }
  parts.push(text.slice(end));
  while (most === Infinity && parts.at(-1) === '') parts.pop();
  return parts;
}

function notEmpty(pattern: Node): Node {
  if (pattern.text !== "''") return pattern;
  throw new SqlError(
    "Flink's answer for an empty pattern is not the standard one; write = '' for empty text",
    pattern.at,
  );
}

export const TYPED_PATTERNS: TypedTable = {
  // With no ESCAPE, Flink takes a backslash for one, except in a constant pattern that has no `_`.
  LIKE: choosing(2, 3, (given) => {
    const pattern = notEmpty(argumentOf(given, 1));
    const isPlain = given.args.length > 2 || (pattern.kind === 'literal' && !String(pattern.value).includes('_'));
    const added = isPlain ? [] : [literal('\\', given.at)];
    return {
      type: BOOLEAN,
      takes: [STRING, STRING],
      compile: (site) => like('').compile({ ...site, node: { ...site.node, args: [...site.node.args, ...added] } }),
    };
  }),
  'SIMILAR TO': prepared(
    [STRING, STRING, STRING],
    BOOLEAN,
    (node) => {
      const pattern = similarPattern(node);
      return (text) => pattern.matches(text);
    },
    1,
  ),
  regexp: choosing(2, 2, (node) => {
    notEmpty(argumentOf(node, 1));
    return { type: BOOLEAN, takes: [STRING], compile: PATTERNS.regexp.compile };
  }),
  regexp_extract: same(PATTERNS.regexp_extract, [STRING, STRING, INT], STRING),
  regexp_replace: same(PATTERNS.regexp_replace, [STRING, STRING, STRING], STRING),
  regexp_count: searching(INT, (pattern, text) => [...matchesOf(pattern, text)].length),
  regexp_instr: searching(INT, (pattern, text) => (matchesOf(pattern, text).next().value?.start() ?? -1) + 1),
  regexp_substr: searching(STRING, (pattern, text) => matchesOf(pattern, text).next().value?.group(0) ?? null),
  regexp_extract_all: prepared(
    [STRING, STRING, INT],
    arrayOf(STRING),
    (node) => {
      const pattern = patternOf(node);
      return (text, _, group = 1) =>
        group >= 0 && group <= pattern.groupCount()
          ? grown(Array.from(matchesOf(pattern, text), (match) => match.group(group) ?? null))
          : null;
    },
    1,
  ),
  str_to_map: prepared(
    [STRING, STRING, STRING],
    { kind: 'MAP', key: STRING, value: STRING },
    (node) => {
      const patternAt = (index: number, usual: string): RE2JS =>
        node.args[index] ? patternOf(node, index) : compilePattern(usual, node.at);
      const [betweenPairs, inPair] = [patternAt(1, ','), patternAt(2, '=')];
      const entryOf = (pair: string): [string, string | null] => {
        const [key = '', value = null] = splitBy(inPair, pair, 2);
        return [key, value];
      };
      return (text) => structure(Object.fromEntries(splitBy(betweenPairs, text).map(entryOf)));
    },
    2,
  ),
};
