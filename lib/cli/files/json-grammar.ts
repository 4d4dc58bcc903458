import { endOfMatch, type ScanResult } from '../../core/records/json-scan.js';

const SPACE = /[ \t\r\n]*/y;
const STRING_PART = /[^"\\\r\n]*/y;
const WORD = /[\w.+-]*/y;
const SCALAR = /^(?:-?(?:(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|Infinity)|true|false|null)$/;

type Expected = 'value' | 'name' | 'colon' | 'comma';

/** Called with each member's name, and with where its object starts. */
export type OnName = (name: string, objectStart: number) => void;

/**
 * Finds the ends of objects and arrays in one text. It follows JSON's grammar, and so stops at the first thing that is
 * out of place. Counting brackets would not do: two stray quotes hide every object between them.
 */
export class JsonGrammar {
  /** Marks the brackets that were open where a scan failed. Scanning each of them again would take quadratic time. */
  private neverClosed: Uint8Array | undefined;

  /** If the text `isWhole`, no more will follow, and so no value is `unfinished`. */
  constructor(
    readonly text: string,
    readonly isWhole: boolean,
  ) {}

  /** The index just past the object or array at `start`. */
  endOf(start: number): ScanResult {
    if (this.neverClosed?.[start]) return 'broken';
    const scan = new Scan(this.text);
    const end = scan.from(start);
    if (typeof end === 'number' || (end === 'unfinished' && !this.isWhole)) return end;
    this.neverClosed ??= new Uint8Array(this.text.length);
    for (const index of scan.open) this.neverClosed[index] = 1;
    return 'broken';
  }
}

/** Goes through the names in the first value of `text`, as far as it is valid. */
export function visitNames(text: string, onName: OnName): void {
  new Scan(text, onName).from(0);
}

/** One pass over one object or array. Each step takes a token, and gives the index just past it. */
class Scan {
  /** Where the brackets are that have not been closed. */
  readonly open: number[] = [];
  private expected: Expected = 'value';
  private mayClose = false;
  private name = '';

  constructor(
    private readonly text: string,
    private readonly onName?: OnName,
  ) {}

  from(start: number): ScanResult {
    const { text, open } = this;
    for (let index = start; ; ) {
      if (text.charCodeAt(index) <= 0x20) index = endOfMatch(SPACE, text, index);
      const end = index < text.length ? this.step(index) : 'unfinished';
      if (typeof end !== 'number' || open.length === 0) return end;
      index = end;
    }
  }

  private step(index: number): ScanResult {
    const character = this.text[index];
    const container = this.open[this.open.length - 1] ?? index;
    const isInObject = this.text[container] === '{';
    if (this.mayClose && character === (isInObject ? '}' : ']')) {
      this.open.pop();
      return this.expect('comma', index + 1);
    }
    switch (this.expected) {
      case 'comma':
        if (character !== ',') return 'broken';
        return this.expect(isInObject ? 'name' : 'value', index + 1);
      case 'colon':
        if (character !== ':') return 'broken';
        this.onName?.(this.name, container);
        return this.expect('value', index + 1);
      case 'name':
        return character === '"' ? this.takeName(index) : 'broken';
      case 'value':
        return this.takeValue(index);
    }
  }

  private takeName(index: number): ScanResult {
    const end = endOfString(this.text, index);
    if (this.onName && typeof end === 'number') this.name = this.text.slice(index, end);
    return this.expect('colon', end);
  }

  private takeValue(index: number): ScanResult {
    const character = this.text[index];
    if (character !== '{' && character !== '[')
      return this.expect('comma', (character === '"' ? endOfString : endOfScalar)(this.text, index));
    this.open.push(index);
    this.expected = character === '{' ? 'name' : 'value';
    this.mayClose = true;
    return index + 1;
  }

  private expect(expected: Expected, end: ScanResult): ScanResult {
    this.expected = expected;
    this.mayClose = expected === 'comma';
    return end;
  }
}

/** What is wrong inside a string cannot move the end of its object, and is left for the decoder to reject. */
function endOfString(text: string, openingQuote: number): ScanResult {
  for (let index = openingQuote + 1; ; ) {
    index = endOfMatch(STRING_PART, text, index);
    if (index === text.length) return 'unfinished';
    if (text[index] !== '\\') return text[index] === '"' ? index + 1 : 'broken';
    index += text[index + 1] === '"' || text[index + 1] === '\\' ? 2 : 1;
  }
}

function endOfScalar(text: string, start: number): ScanResult {
  const end = endOfMatch(WORD, text, start);
  if (end === text.length) return 'unfinished';
  return SCALAR.test(text.slice(start, end)) ? end : 'broken';
}
