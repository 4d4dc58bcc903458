import { isUtf8 } from 'node:buffer';
import { canNestAt, endOfMatch, type ScanResult, scanValue } from '../../core/records/json-scan.js';
import { UserError } from '../../core/support/errors.js';
import { parseLenientJson } from '../../core/values/json.js';
import { Damage } from './json-damage.js';
import { JsonGrammar } from './json-grammar.js';
import { KnownShapes } from './json-shapes.js';
import { countLineEnds, excerpt, LINE_END, MAX_RECORD_BYTES, tooLong } from './lines.js';

/** An unfinished value larger than this is scanned again only when it has doubled, which keeps the work linear. */
const RESCAN_FREELY_BYTES = 1024 * 1024;
/** Values with commas between them share a record up to this size, so that it fits a stream. */
const MOST_JOINED_BYTES = 512 * 1024;
/** Files that were joined with `cat` have byte-order marks between their values. */
const SPACE = /[ \t\r\n]*(?:\xef\xbb\xbf[ \t\r\n]*)*/y;
const INLINE_SPACE = /[ \t]*/y;
const REST_OF_LINE = /[^\r\n]*/y;
const BARE_VALUE = /[^ \t\r\n,"[\]{}]*/y;
const COMMAS = /[ \t,]*/y;

/** The usual line: an object with no nesting and no escapes. It needs no scan. */
const FLAT_OBJECT = /\{(?:"[^"\\\r\n]*": ?(?:"[^"\\\r\n]*"|[\w.+-]+)(?:, ?|(?=\}))){0,100}\}(?=[\r\n])/y;

const LIKELY_ROW =
  'An object next to a damaged one could have been nested in it. It counts as a row, because it has the fields of one.';

export function isJson(text: string): boolean {
  try {
    parseLenientJson(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Splits JSON text into records, leaving each value's bytes unchanged. A part that is not JSON becomes a record too, for the
 * decoder to reject. If `isArrayFile`, arrays are streamed element by element, and a broken array is an error.
 * Otherwise an array is validated whole before it is split, because it may just be a bad line such as `[INFO] started`.
 */
export async function* splitJson(
  chunks: AsyncIterable<Buffer>,
  isArrayFile: boolean,
  onNotice?: (message: string) => void,
): AsyncGenerator<Buffer[]> {
  const splitter = new JsonSplitter(isArrayFile, onNotice);
  for await (const chunk of chunks) yield splitter.write(chunk);
  yield splitter.end();
}

/** Whether most of a sample is objects, with damage among them. Padding, such as a block of zeros, is not counted. */
export function isMostlyObjects(sample: Buffer): boolean {
  const splitter = new JsonSplitter(false);
  const objects = [...splitter.write(sample), ...splitter.end()].filter(
    (part) => part[0] === 0x7b && isJson(`${part}`),
  );
  const objectBytes = objects.reduce((total, { length }) => total + length, 0);
  return objects.length > 1 && 2 * objectBytes > sample.filter((byte) => byte >= 0x20).length;
}

class JsonSplitter {
  /** The bytes not yet returned as records. They are held as Latin-1, which maps each byte to one character. */
  private text = '';
  /** The last of those bytes as they came. A record that lies within them needs no copy. */
  private chunk: Buffer = Buffer.alloc(0);
  private position = 0;
  private linesBeforeText = 0;
  private rescanAtBytes = 0;
  private isLastChunk = false;
  private grammar = new JsonGrammar('', false);
  private readonly known = new KnownShapes();
  private lastLineEnd = -1;
  private hasTakenAny = false;
  /** A line may be tried again with more input, and the records must not depend on how often. */
  private hasNotedValues = false;
  private expecting: 'value' | 'element' | 'comma' = 'value';
  private records: Buffer[] = [];

  constructor(
    private readonly isArrayFile: boolean,
    private readonly onNotice?: (message: string) => void,
  ) {}

  write(chunk: Buffer): Buffer[] {
    this.text += chunk.toString('latin1');
    this.chunk = chunk;
    if (this.text.length < this.rescanAtBytes) return [];
    const records = this.split();
    this.linesBeforeText += countLineEnds(this.text.slice(0, this.position));
    this.text = this.text.slice(this.position);
    this.position = 0;
    if (this.text.length > MAX_RECORD_BYTES) throw tooLong(this.lineAt(this.after(SPACE, 0)));
    this.rescanAtBytes = this.text.length > RESCAN_FREELY_BYTES ? Math.min(2 * this.text.length, MAX_RECORD_BYTES) : 0;
    return records;
  }

  end(): Buffer[] {
    this.isLastChunk = true;
    const records = this.split();
    if (this.expecting === 'value') return records;
    const line = this.lineAt(this.text.trimEnd().length);
    throw new UserError(`The JSON array is cut off: the input ends on line ${line} without its closing "]".`);
  }

  private split(): Buffer[] {
    this.records = [];
    this.grammar = new JsonGrammar(this.text, this.isLastChunk);
    this.lastLineEnd = Math.max(this.text.lastIndexOf('\n'), this.text.lastIndexOf('\r'));
    for (;;) {
      const start = this.after(SPACE, this.position);
      if (start === this.text.length) return this.records;
      const end = this.expecting === 'value' ? this.after(FLAT_OBJECT, start) : start;
      if (end > start) this.emitObject(start, end);
      else if (!(this.expecting === 'value' ? this.takeValue(start) : this.takeFromArray(start))) return this.records;
    }
  }

  /** Each `take` method returns false if it needs more input. */
  private takeValue(start: number): boolean {
    const opener = this.text[start];
    if (opener === '[' && this.isArrayFile) return this.moveTo(start + 1, 'element');
    const end = this.endOfValue(start);
    if (end === 'unfinished') return false;
    if (end === 'broken') return this.takeLine(start);
    const follower = this.text[this.after(INLINE_SPACE, end)];
    if (follower === undefined && !this.isLastChunk) return false;
    if (follower !== undefined && !'\r\n{['.includes(follower)) return this.takeLine(start);
    return opener === '[' ? this.moveTo(start + 1, 'element') : this.emitObject(start, end);
  }

  /**
   * Takes values with commas between them, and then a part that is not JSON. A line stays one record unless that would
   * lose an object, because a backfill goes on from a record's number.
   */
  private takeLine(start: number): boolean {
    const run = this.valuesFrom(start);
    if (!run) return false;
    if (!this.hasNotedValues) for (const value of run.values) this.known.note(value);
    this.hasNotedValues = true;
    const indentStart = this.indentBefore(start);
    if (run.isFull) return this.emit(indentStart, run.end, 'value');

    const hasValues = run.values.length > 0;
    const followsBreak = !this.hasTakenAny || LINE_END.test(this.text.slice(this.position, start));
    const damage = new Damage(this.grammar, this.known, run.end, followsBreak && !hasValues).findEnd();
    if (!damage) return false;
    if (damage.next === 'likely row') this.onNotice?.(LIKELY_ROW);
    if (damage.next === 'line' || !hasValues) return this.emitDamage(indentStart, run.end, damage.end);
    this.emit(indentStart, run.end, 'value');
    return this.emitDamage(run.end, run.end, damage.end);
  }

  /** The values that follow each other on a line, as many as one record can hold. Undefined if more input is needed. */
  private valuesFrom(start: number): { values: Buffer[]; end: number; isFull: boolean } | undefined {
    // Waiting for the whole of a long line's record is quicker than going through its start with every chunk.
    if (!this.isLastChunk && start > this.lastLineEnd && this.text.length - start < MOST_JOINED_BYTES) return undefined;
    const values: Buffer[] = [];
    let isLastReadable = true;
    for (let index = this.after(COMMAS, start); ; ) {
      const end = this.endOfValue(index);
      if (end === 'unfinished' || (index === this.text.length && !this.isLastChunk)) return undefined;
      if (end === 'broken') return { values, end: index, isFull: false };
      // The decoder reads no further in a line than its first bad value.
      const isFull = !isLastReadable || index - start > MOST_JOINED_BYTES;
      if (isFull) return { values, end: index, isFull };
      const value = this.bytesAt(index, end);
      values.push(value);
      isLastReadable = isJson(this.text.slice(index, end)) && isUtf8(value);
      index = this.after(COMMAS, end);
    }
  }

  /**
   * The decoder takes each line by itself, unless they follow a bracket that is not indented. Other damage is put on
   * one line, or the objects that are nested in it would count.
   */
  private emitDamage(recordStart: number, start: number, end: number): true {
    const [before, damage] = [this.text.slice(recordStart, start), this.text.slice(start, end)];
    const staysWhole = /^[[{]/.test(damage) && !/[ \t]$/.test(before);
    this.records.push(Buffer.from(before + (staysWhole ? damage : damage.replace(/[\r\n]/g, ' ')), 'latin1'));
    return this.moveTo(end, 'value');
  }

  private endOfValue(start: number): ScanResult {
    return this.text[start] === '{' || this.text[start] === '[' ? this.grammar.endOf(start) : 'broken';
  }

  private indentBefore(start: number): number {
    let index = start;
    while (index > this.position && ' \t'.includes(this.text.charAt(index - 1))) index--;
    return index;
  }

  private takeFromArray(start: number): boolean {
    if (this.text[start] === ']') return this.moveTo(start + 1, 'value');
    if (this.expecting === 'comma' && this.text[start] === ',') return this.moveTo(start + 1, 'element');
    const isBare = !'{["'.includes(this.text.charAt(start));
    const end = isBare ? this.after(BARE_VALUE, start) : this.scan(start);
    if (end === 'unfinished' || (isBare && end === this.text.length)) return false;
    if (this.expecting === 'element' && end !== 'broken' && end > start) return this.emit(start, end, 'comma');
    const found = Buffer.from(this.text.slice(start, this.after(REST_OF_LINE, start)), 'latin1').toString();
    const wanted = this.expecting === 'comma' ? '"," or "]"' : 'a whole value';
    throw new UserError(
      `The JSON array is broken on line ${this.lineAt(start)}: expected ${wanted} but found ${excerpt(found)}.`,
    );
  }

  private emitObject(start: number, end: number): true {
    const object = this.bytesAt(start, end);
    this.known.note(object);
    this.records.push(object);
    return this.moveTo(end, 'value');
  }

  private emit(start: number, end: number, expecting: typeof this.expecting): true {
    this.records.push(this.bytesAt(start, end));
    return this.moveTo(end, expecting);
  }

  private bytesAt(start: number, end: number): Buffer {
    const { text, chunk } = this;
    const offset = text.length - chunk.length;
    return start >= offset
      ? chunk.subarray(start - offset, end - offset)
      : Buffer.from(text.slice(start, end), 'latin1');
  }

  private moveTo(position: number, expecting: typeof this.expecting): true {
    this.hasTakenAny = true;
    this.hasNotedValues = false;
    this.position = position;
    this.expecting = expecting;
    return true;
  }

  private after(pattern: RegExp, start: number): number {
    return endOfMatch(pattern, this.text, start);
  }

  /** An element may be invalid inside, so long as its end can be found. It is then rejected alone. */
  private scan(start: number): ScanResult {
    return scanValue<'broken'>(this.text, start, {
      returnEndsLine: true,
      onOpen: (index, depth) => (depth === 1 || canNestAt(this.text, index) ? undefined : 'broken'),
    });
  }

  private lineAt(position: number): number {
    return this.linesBeforeText + countLineEnds(this.text.slice(0, position)) + 1;
  }
}
