import { endOfMatch } from '../../core/records/json-scan.js';
import type { JsonGrammar } from './json-grammar.js';
import { type KnownShapes, type Shape, shapeOf } from './json-shapes.js';

/** How far to look on each side of an object for signs of what it is part of. */
const CONTEXT_BYTES = 256;
/** A longer list of objects than this is not inside one record. */
const SIBLINGS_BYTES = 1024 * 1024;
const NEXT_SIBLING = /^\s*,[ \t]*(?=\{)/;
const MEMBER = /"[^"\r\n]*"[ \t]*:/y;
const UP_TO_LANDMARK = /[^{[\]\r\n]*/y;
const LINE_BREAKS = /[\r\n]*/y;
const SPACE = /[ \t\r\n]*/y;
const FIRST_NAME = /^\{\s*"[^"\r\n]*"\s*:/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tells junk from text
const BINARY = /[\x00-\x08\x0e-\x1a\x1c-\x1f]/;

export interface DamageEnd {
  readonly end: number;
  /** What comes next. A `likely row` stands where a nested object could, and was told from one by its names. */
  readonly next: 'line' | 'damage' | 'row' | 'likely row';
}

/** A valid object and any others that follow it behind commas, as the elements of an array do. */
interface Siblings {
  readonly end: number;
  /** Whether they are followed by the rest of something that holds them. */
  readonly areEnclosed: boolean;
}

/** A part of a file that is not JSON. It ends with its line, or where the next object begins that is not nested in it. */
export class Damage {
  private readonly text: string;
  private openArrays = 0;
  private isPrettyPrinted: boolean | undefined;
  private shape: Shape | undefined;
  private siblings: Siblings | undefined;

  constructor(
    private readonly grammar: JsonGrammar,
    private readonly known: KnownShapes,
    private readonly start: number,
    private readonly startsLine: boolean,
  ) {
    this.text = grammar.text;
  }

  /** Undefined if it takes more of the file to tell. */
  findEnd(): DamageEnd | undefined {
    const { text, grammar } = this;
    for (let index = this.start; ; ) {
      index = endOfMatch(UP_TO_LANDMARK, text, index);
      if (index === text.length) return grammar.isWhole ? { end: index, next: 'line' } : undefined;
      const step = this.atLandmark(index);
      if (typeof step !== 'number') return step;
      index = step;
    }
  }

  /** Like the other `at` methods, it gives a number to go on from there. */
  private atLandmark(index: number): DamageEnd | number | undefined {
    switch (this.text[index]) {
      case '[':
        this.openArrays++;
        return index + 1;
      case ']':
        this.openArrays = Math.max(0, this.openArrays - 1);
        return index + 1;
      case '{':
        return index > this.start ? this.atObject(index) : index + 1;
      default:
        return this.atLineBreak(index);
    }
  }

  /** A pretty-printed value goes on while lines are indented or close a bracket. Or else its parts would become records. */
  private atLineBreak(index: number): DamageEnd | number | undefined {
    const { text, start } = this;
    this.isPrettyPrinted ??= '[{'.includes(text.charAt(start))
      ? /[[{,]$/.test(text.slice(start, index).trimEnd())
      : endOfMatch(MEMBER, text, start) > start;
    if (!this.isPrettyPrinted) return { end: index, next: 'line' };
    const nextLine = endOfMatch(LINE_BREAKS, text, index);
    if (nextLine === text.length && !this.grammar.isWhole) return undefined;
    return /[ \t\]}]/.test(text.charAt(nextLine)) ? nextLine : { end: index, next: 'line' };
  }

  private atObject(index: number): DamageEnd | number | undefined {
    const end = this.grammar.endOf(index);
    if (end === 'unfinished') return undefined;
    const after = this.textAfter(end === 'broken' ? index : end);
    if (after === undefined) return undefined;
    const before = this.text.slice(Math.max(this.start, index - CONTEXT_BYTES), index);
    if (end === 'broken') return this.startsOtherDamage(before, after) ? { end: index, next: 'damage' } : index + 1;
    if (!this.siblings || this.siblings.end < end) this.siblings = this.siblingsFrom(end);
    if (!this.siblings) return undefined;
    const next = this.judge(shapeOf(this.text.slice(index, end)), before, after, this.siblings.areEnclosed);
    return next ? { end: index, next } : end;
  }

  private siblingsFrom(firstEnd: number): Siblings | undefined {
    for (let end = firstEnd; ; ) {
      const after = this.textAfter(end);
      if (after === undefined) return undefined;
      const comma = NEXT_SIBLING.exec(after)?.[0];
      if (!comma) return { end, areEnclosed: isRestOfValue(after) };
      const next = end - firstEnd > SIBLINGS_BYTES ? 'broken' : this.grammar.endOf(end + comma.length);
      if (typeof next !== 'number') return next === 'broken' ? { end, areEnclosed: false } : undefined;
      end = next;
    }
  }

  /** Up to the end of the next line that is not blank. The result never depends on where the file's chunks end. */
  private textAfter(index: number): string | undefined {
    const after = this.text.slice(index, index + CONTEXT_BYTES);
    const firstWord = endOfMatch(SPACE, after, 0);
    const lineLength = after.slice(firstWord).search(/[\r\n]/);
    if (lineLength >= 0) return after.slice(0, firstWord + lineLength);
    return after.length === CONTEXT_BYTES || this.grammar.isWhole ? after : undefined;
  }

  /** So that each damaged object is a reject of its own. */
  private startsOtherDamage(before: string, object: string): boolean {
    if (before.endsWith('}')) return /^\{\s*(?:["']|$)/.test(object);
    return FIRST_NAME.test(object) && !this.mayNestAfter(before) && !this.isProse(before);
  }

  /** Undefined for a valid object that is part of the damage. In doubt it is, since a reject is kept and reported. */
  private judge(shape: Shape, before: string, after: string, isEnclosed: boolean): 'row' | 'likely row' | undefined {
    // An empty object may just as well be two characters of a text.
    if (shape === '') return undefined;
    const seen = this.known.seenAs(shape);
    if ((seen.nested && !seen.row) || this.isQuoted(before, after, seen.row)) return undefined;
    const mayNest = this.mayNestAfter(before);
    if (!mayNest && !isEnclosed) return 'row';
    if ((mayNest && isEnclosed) || seen.nested) return undefined;
    return seen.row || this.beginsAsDamageDoes(shape) ? 'likely row' : undefined;
  }

  /** As in `[INFO] got {…}`, where the line speaks of an object and does not report it. */
  private isQuoted(before: string, after: string, looksLikeRow: boolean): boolean {
    const isFirstOfSeveral = /^[^\s{]{0,16}[ \t]*\{/.test(after);
    return this.isProse(before) && !isFirstOfSeveral && (/\s$/.test(before) || !looksLikeRow);
  }

  /** At the start of a file there is no good object to compare with, but the damaged one has names too. */
  private beginsAsDamageDoes(shape: Shape): boolean {
    this.shape ??= shapeOf(this.text.slice(this.start, this.start + 16 * CONTEXT_BYTES));
    return this.shape !== '' && shape.startsWith(this.shape);
  }

  private mayNestAfter(before: string): boolean {
    const isOnlySeparator = !this.startsLine && before.length < CONTEXT_BYTES && !/^[[{]|"\s*:/.test(before);
    if (isOnlySeparator) return false;
    const trimmed = before.trimEnd();
    return /(?:"\s*:|\[)$/.test(trimmed) || (this.openArrays > 0 && trimmed.endsWith(','));
  }

  /** Whether the line starts with words, as opposed to junk or the remains of an object. */
  private isProse(before: string): boolean {
    if (!this.startsLine || before.endsWith('}') || BINARY.test(before)) return false;
    return !/^\{\s*(?:["{]|$)/.test(this.text.slice(this.start, this.start + before.length));
  }
}

function isRestOfValue(after: string): boolean {
  if (/^\s*[,\]}]/.test(after)) return true;
  // An object that was put in a string without escapes is followed by the end of that string.
  const gap = /^[^{\r\n]*/.exec(after)?.[0] ?? '';
  return gap.includes('"') && !BINARY.test(gap);
}
