import { RE2JS } from 're2js';
import { RejectReason } from '../../../records/reject-reason.js';
import { messageOf } from '../../../support/errors.js';
import { SQL_LIMITS, SqlError } from '../errors.js';
import type { Node } from '../tree.js';
import { toInteger, toText } from '../values.js';
import { argumentOf, constantText, type FunctionTable, type SqlFunction, strict, withDefaults } from './define.js';
import { refuseGrowth, refuseLongSearch } from './text.js';

/** Repeats such as `(a{30}){30}` make a short pattern large, and matching takes time in proportion. */
const MAX_INSTRUCTIONS = 5000;

const TOO_LONG = `a pattern can have ${SQL_LIMITS.patternCharacters} characters`;

/** The pattern must be in the query, so that no record can choose what is compiled. */
export function patternOf(node: Node, index: number = 1): RE2JS {
  return compilePattern(constantText(node, index, String.raw`'\d+'`), argumentOf(node, index).at);
}

export function compilePattern(source: string, at: number): RE2JS {
  if (source.length > SQL_LIMITS.patternCharacters) throw new SqlError(`${TOO_LONG}; join shorter ones with OR`, at);
  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(source);
  } catch (error) {
    throw new SqlError(`${messageOf(error)}; patterns are RE2's, with no look-around and no back-references`, at);
  }
  if (pattern.programSize() > MAX_INSTRUCTIONS)
    throw new SqlError('this pattern repeats too much; use + or * for long counted repeats', at);
  return pattern;
}

/** Gives the one matcher, at each match in turn. */
export function* matchesOf(pattern: RE2JS, text: string): Generator<ReturnType<RE2JS['matcher']>> {
  const matcher = pattern.matcher(text);
  for (let end = 0, searched = 0; matcher.find(); end = matcher.end()) {
    searched += text.length - end;
    // One search takes linear time, but each may read to the end of the text.
    refuseLongSearch(searched);
    yield matcher;
  }
}

/** As in Flink, the replacement is plain text. */
function replaceAll(pattern: RE2JS, text: string, replacement: string): string {
  let [result, end] = ['', 0];
  for (const match of matchesOf(pattern, text)) {
    result += text.slice(end, match.start()) + replacement;
    end = match.end();
    refuseGrowth(result.length + text.length - end, text.length);
  }
  return result + text.slice(end);
}

/** The runs of a LIKE pattern that lie between its `%` signs, as regular expressions that repeat nothing. */
function runsOf(pattern: string, escapeCharacter: string): string[] {
  const runs: string[] = [];
  let run = '';
  let isEscaped = false;
  for (const character of pattern) {
    const isPlain: boolean = isEscaped;
    isEscaped = !isPlain && character === escapeCharacter;
    if (isEscaped) continue;
    if (isPlain || character !== '%') {
      run += !isPlain && character === '_' ? '.' : `\\u{${character.codePointAt(0)?.toString(16)}}`;
    } else {
      runs.push(run);
      run = '';
    }
  }
  return [...runs, run];
}

/** Each run is found at its first place after the one before, which never needs to be tried again. */
function compileLike(pattern: string, escapeCharacter: string, flags: string): (text: string) => boolean {
  if (pattern.length > SQL_LIMITS.patternCharacters) throw new RejectReason('too-large', TOO_LONG);
  const runs = runsOf(pattern, escapeCharacter).map(
    (run, index, all) => new RegExp(index === all.length - 1 ? `${run}$` : run, flags + (index === 0 ? 'uy' : 'ug')),
  );
  return (text) => {
    let at = 0;
    for (const run of runs) {
      run.lastIndex = at;
      if (!run.test(text)) return false;
      at = run.lastIndex;
    }
    return true;
  };
}

/** `flags` has `s` if a `_` also matches a line break. */
export function like(flags: '' | 's'): SqlFunction {
  return withDefaults(3, [''], (settings, node) => {
    const written = argumentOf(node, 1);
    if (written.kind === 'literal' && String(written.value).length > SQL_LIMITS.patternCharacters)
      throw new SqlError(`${TOO_LONG}; join shorter ones with OR`, written.at);
    const escapeCharacter = node.args.length > 2 ? constantText(node, 2, "'!'") : '';
    if ([...escapeCharacter].length > 1)
      throw new SqlError("ESCAPE takes one character, such as '!'", argumentOf(node, 2).at);
    let last = { pattern: '', matches: compileLike('', '', flags) };
    return (text, given) => {
      const pattern = toText(given, settings);
      if (pattern !== last.pattern) last = { pattern, matches: compileLike(pattern, escapeCharacter, flags) };
      return last.matches(toText(text, settings));
    };
  });
}

export const PATTERNS = {
  LIKE: like('s'),
  regexp: strict(2, (settings, node) => {
    const pattern = patternOf(node);
    return (text) => pattern.matcher(toText(text, settings)).find();
  }),
  regexp_extract: withDefaults(3, [0], (settings, node) => {
    const pattern = patternOf(node);
    return (text, _, index) => {
      const group = toInteger(index);
      const matcher = pattern.matcher(toText(text, settings));
      return group >= 0 && group <= pattern.groupCount() && matcher.find() ? (matcher.group(group) ?? null) : null;
    };
  }),
  regexp_replace: strict(3, (settings, node) => {
    const pattern = patternOf(node);
    return (text, _, replacement) => replaceAll(pattern, toText(text, settings), toText(replacement, settings));
  }),
} satisfies FunctionTable;
