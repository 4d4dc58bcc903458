import { quote } from '../../support/text.js';
import { SQL_LIMITS, SqlError } from './errors.js';

export interface Token {
  /** A `word` is a keyword or a name, and `quoted` is a name in backticks or double quotes. */
  readonly kind: 'word' | 'quoted' | 'text' | 'number' | 'sign' | 'end';
  /** Without its quotes. */
  readonly value: string;
  /** A word in capitals, or a sign. Empty for the rest, so that quoted text is never taken for a keyword. */
  readonly keyword: string;
  readonly at: number;
  readonly end: number;
}

/** A comment that starts with a plus. `at` is the offset of its text. */
export interface Hint {
  readonly text: string;
  readonly at: number;
  isApplied?: true;
}

const SPACE = /\s+|--[^\r\n]*|\/\*.*?\*\//sy;

/** Built for each query, because a literal with Unicode classes is costly to load even where no job is SQL. */
function tokenPatterns(): readonly [Token['kind'], RegExp][] {
  const [letter, letterOrDigit] = [String.raw`[\p{L}_$]`, String.raw`[\p{L}\p{M}\p{N}_$]`];
  return [
    ['number', /(?:\d+\.\d*|\d+(?!\.)|\.\d+)(?:[eE][+-]?\d+)?(?!\w)/y],
    ['word', new RegExp(`${letter}${letterOrDigit}*`, 'uy')],
    ['text', /'(?:[^']|'')*'(?!')/y],
    ['quoted', /`(?:[^`]|``)+`(?!`)|"(?:[^"]|"")+"(?!")/y],
    ['sign', /<>|!=|<=|>=|=>|==|::|\|\||\/(?!\*)|[-+*%=<>(),.;[\]]|(?<=\b[Uu])&(?=')/y],
  ];
}

/** Words that can only be a name in quotes. They are few, so that fields such as `date` and `value` need none. */
const RESERVED = new Set(
  `SELECT FROM WHERE GROUP HAVING QUALIFY ORDER LIMIT AS ON JOIN CROSS UNION INTERSECT EXCEPT DISTINCT
   AND OR NOT IN IS LIKE BETWEEN CASE WHEN THEN ELSE END`.split(/\s+/),
);

/** Words that go on with the query where an alias with no AS could stand. */
const NOT_ALIASES = new Set('LEFT RIGHT FULL INNER NATURAL FOR WITH WINDOW FETCH OFFSET MATCH_RECOGNIZE'.split(' '));

/** Words that are read as something else where a field could stand. */
const NOT_FIELDS = /^(NULL|TRUE|FALSE|ALL|BOTH|LEADING|TRAILING|CURRENT_\w+|LOCALTIME\w*|WINDOW_\w+)$/;

/** A name as a query has to write it. */
export function quoteName(name: string): string {
  const word = name.toUpperCase();
  const isPlain = /^[A-Za-z_]\w*$/.test(name) && !RESERVED.has(word) && !NOT_FIELDS.test(word);
  return isPlain ? name : backticked(name);
}

export function backticked(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

function matchAt(pattern: RegExp, query: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(query)?.[0];
}

function tokenize(query: string, start: number, hints: Hint[]): Token[] {
  const patterns = tokenPatterns();
  const tokens: Token[] = [];
  for (let at = start; at < query.length; ) {
    const space = matchAt(SPACE, query, at);
    if (space?.startsWith('/*+')) hints.push({ text: space.slice(3, -2), at: at + 3 });
    at += space ? space.length : readToken(query, at, patterns, tokens);
  }
  return tokens;
}

/** Adds the token at `at` to `tokens`, and gives its length. */
function readToken(query: string, at: number, patterns: ReturnType<typeof tokenPatterns>, tokens: Token[]): number {
  for (const [kind, pattern] of patterns) {
    const written = matchAt(pattern, query, at);
    if (!written) continue;
    const mark = written.charAt(0);
    const value = kind === 'text' || kind === 'quoted' ? written.slice(1, -1).replaceAll(mark + mark, mark) : written;
    const keyword = kind === 'word' || kind === 'sign' ? written.toUpperCase() : '';
    tokens.push({ kind, value, keyword, at, end: at + written.length });
    return written.length;
  }
  throw new SqlError(strayAdvice(String.fromCodePoint(query.codePointAt(at) ?? 0)), at);
}

function strayAdvice(character: string): string {
  if (character === "'") return "this text is never closed; end it with ', and write '' for a quote inside it";
  if (character === '`' || character === '"')
    return `this name is empty or never closed; write ${character}name${character}`;
  if (character === '/') return 'this comment is never closed; end it with */';
  if (/\d/.test(character))
    return "this is not a number; put a name that starts with a digit in backticks, and write a length of time as INTERVAL '5' MINUTE";
  return `${quote(character)} has no meaning here; put text in straight single quotes, and an odd field name in backticks`;
}

/** A query's tokens, and how far the parser has read them. */
export class Tokens {
  readonly hints: Hint[] = [];
  /** Set once a table has been declared. A few things are then read as Flink reads them, such as `ARRAY[1]`. */
  hasTypes = false;
  private readonly tokens: readonly Token[];
  private readonly end: Token;
  private index = 0;
  private depth = 0;

  /** Reads `text` from the offset `start` on. */
  constructor(
    readonly text: string,
    start: number = 0,
  ) {
    this.tokens = tokenize(text, start, this.hints);
    const at = text.trimEnd().length;
    this.end = { kind: 'end', value: '', keyword: '', at, end: at };
  }

  /** The offset after the last token that was taken. */
  get reached(): number {
    return (this.tokens[this.index - 1] ?? this.peek()).end;
  }

  /** The offset of the next token. */
  get at(): number {
    return this.peek().at;
  }

  peek(ahead: number = 0): Token {
    return this.tokens[this.index + ahead] ?? this.end;
  }

  next(): Token {
    return this.tokens[this.index++] ?? this.end;
  }

  /** Whether these keywords or signs come next, in this order. */
  sees(...keywords: string[]): boolean {
    return keywords.every((keyword, ahead) => this.peek(ahead).keyword === keyword);
  }

  accept(...keywords: string[]): boolean {
    if (!this.sees(...keywords)) return false;
    this.index += keywords.length;
    return true;
  }

  acceptOneOf<const T extends string>(keywords: readonly T[]): T | undefined {
    return keywords.find((keyword) => this.accept(keyword));
  }

  expect(...keywords: string[]): void {
    for (const keyword of keywords) if (!this.accept(keyword)) throw this.expected(keyword);
  }

  /** Whether the brackets that open `ahead` hold a comma of their own. It tells `(a, b)` from the start of `(a + b) * 2`. */
  seesList(ahead: number): boolean {
    for (let next = ahead + 1, depth = 1; depth > 0 && this.peek(next).kind !== 'end'; next++) {
      const { keyword } = this.peek(next);
      if (keyword === ',' && depth === 1) return true;
      depth += Number(keyword === '(' || keyword === '[') - Number(keyword === ')' || keyword === ']');
    }
    return false;
  }

  seesName(): boolean {
    const { kind, keyword } = this.peek();
    return kind === 'quoted' || (kind === 'word' && !RESERVED.has(keyword));
  }

  name(what: string): string {
    if (this.seesName()) return this.next().value;
    throw this.expectedName(what);
  }

  /** What is between the quotes of a text. */
  quoted(what: string): string {
    if (this.peek().kind === 'text') return this.next().value;
    throw this.expected(`${what} in single quotes`);
  }

  /** Without the catalog and the database that may come before it. */
  lastName(what: string): string {
    let name = this.name(what);
    while (this.accept('.')) name = this.name(what);
    return name;
  }

  /** Names in brackets. Empty if no bracket comes next. */
  names(): string[] {
    return this.sees('(') ? this.bracketed(() => this.list(() => this.name("a column's name"))) : [];
  }

  /** `AS name`, or just the name. */
  alias(): string | undefined {
    if (this.accept('AS')) return this.name('a name');
    return this.seesName() && !NOT_ALIASES.has(this.peek().keyword) ? this.next().value : undefined;
  }

  /** One or more, with commas between. */
  list<T>(read: () => T): T[] {
    const items = [read()];
    while (this.accept(',')) items.push(read());
    return items;
  }

  bracketed<T>(read: () => T): T {
    this.expect('(');
    const inside = this.nested(read);
    this.expect(')');
    return inside;
  }

  /** Every recursion of the parser goes through here, so that no query can exhaust the stack. */
  nested<T>(read: () => T): T {
    if (++this.depth > SQL_LIMITS.depth) throw tooDeep(this.at);
    const result = read();
    this.depth--;
    return result;
  }

  expected(what: string, hint: string = ''): SqlError {
    const { kind, value, at } = this.peek();
    return new SqlError(
      `expected ${what}, but ${kind === 'end' ? 'the query ends' : `found ${quote(value)}`}${hint}`,
      at,
    );
  }

  expectedName(what: string): SqlError {
    const { keyword, value } = this.peek();
    return this.expected(what, RESERVED.has(keyword) ? `; if that is a name, write \`${value}\`` : '');
  }
}

export function tooDeep(at: number): SqlError {
  return new SqlError(`this is nested more than ${SQL_LIMITS.depth} deep; simplify it, such as with IN or CONCAT`, at);
}
