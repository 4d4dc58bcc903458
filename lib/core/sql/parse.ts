import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import type { Node } from '../expressions/sql/nodes.js';
import { Tokens } from '../expressions/sql/tokens.js';
import { WINDOW_KINDS, WINDOW_LENGTHS } from '../windows/kinds.js';
import type { WindowKind } from '../windows/windowing.js';
import { leadingStreamOf, SELECT_STREAM } from './doubts/select-stream.js';
import { parseCount, parseOrderBy } from './parse-call.js';
import { parseExpression } from './parse-expression.js';
import type { Select, SelectItem, Source, UnnestClause } from './syntax.js';

const NO_JOINS =
  'a job reads one table, so it cannot join; use CROSS JOIN UNNEST for an array, CASE for a small look-up, or ROW_NUMBER() to compare keys';
const NO_SETS =
  'a job is one SELECT; make a job of each, or read several inputs at once with a table name that is none of theirs';

/** SQL that Windrow does not run, by the words that begin it, with what would work. */
const REFUSED: readonly [starts: string, advice: string][] = [
  ['JOIN|INNER|LEFT|RIGHT|FULL|NATURAL|CROSS|FOR SYSTEM_TIME', NO_JOINS],
  ['UNION|INTERSECT|EXCEPT', NO_SETS],
  [
    'MATCH_RECOGNIZE',
    'MATCH_RECOGNIZE needs rows in order, which a job does not keep; count the steps with FILTER in a SESSION window',
  ],
  [
    'INSERT|CREATE|USE|SET|EXECUTE',
    'give only the SELECT; inputs and outputs are set by the InputStream0 and OutputStream0 groups',
  ],
  ['OFFSET', 'to skip results, filter on ROW_NUMBER() with BETWEEN'],
  ['WINDOW', 'write the window in the OVER of ROW_NUMBER() or RANK(); for a moving aggregate, use HOP'],
  ['WITH ORDINALITY', 'UNNEST gives no positions; remove WITH ORDINALITY'],
  ['WITH RECURSIVE', 'a query cannot be recursive; remove RECURSIVE'],
  ['ROLLUP (|CUBE (|GROUPING SETS', 'a job has one key; make a job for each grouping'],
  [
    'CUMULATE (',
    'there are no cumulating windows; use TUMBLE with the longer length and sink.emit: updates, which sends a window as it grows',
  ],
  ['DISTINCT', 'instead of SELECT DISTINCT, use GROUP BY, or count(DISTINCT x)'],
];

/** The order of a window function's arguments after its table, for when they are given by name. */
const LAST_ARGUMENTS = ['size', 'gap', 'offset'];
const ARGUMENT_ORDER = [
  'timecol',
  ...WINDOW_LENGTHS.filter((name) => !LAST_ARGUMENTS.includes(name)),
  ...LAST_ARGUMENTS,
];

type Views = ReadonlyMap<string, Select>;

export function parseQuery(query: string): Select {
  return new QueryParser(new Tokens(query)).whole();
}

class QueryParser {
  private selects = 0;
  private streamInCapitals: Select['leadingStream'];
  private readonly expression = (): Node => parseExpression(this.tokens);

  constructor(private readonly tokens: Tokens) {}

  whole(): Select {
    try {
      const select = this.query(new Map());
      this.tokens.accept(';');
      if (this.tokens.peek().kind !== 'end') throw this.tokens.expected('the end of the query');
      return select;
    } catch (error) {
      // The rest of such a query is in that dialect too.
      const word = this.streamInCapitals;
      throw word && error instanceof SqlError ? new SqlError(SELECT_STREAM, word.at) : error;
    }
  }

  /** Throws if what comes next is known SQL that cannot run here. */
  private refuseUnsupported(): void {
    const { tokens } = this;
    const found = REFUSED.find(([starts]) => starts.split('|').some((words) => tokens.sees(...words.split(' '))));
    if (found) throw new SqlError(found[1], tokens.at);
  }

  private query(outer: Views): Select {
    const { tokens } = this;
    this.refuseUnsupported();
    const views = new Map(outer);
    if (tokens.accept('WITH')) {
      tokens.list(() => {
        const name = tokens.name('a name for the subquery');
        tokens.expect('AS');
        const select = tokens.bracketed(() => this.query(views));
        return views.set(name, select);
      });
    }
    const select = tokens.sees('(') ? tokens.bracketed(() => this.query(views)) : this.select(views);
    this.refuseUnsupported();
    return select;
  }

  private select(views: Views): Select {
    const { tokens, expression } = this;
    const { at } = tokens;
    tokens.expect('SELECT');
    if (++this.selects > SQL_LIMITS.selects)
      throw new SqlError(`a query can have ${SQL_LIMITS.selects} SELECTs; merge some`, at);
    if (tokens.sees('DISTINCT')) this.refuseUnsupported();
    const leadingStream = leadingStreamOf(tokens);
    if (leadingStream?.value === 'STREAM') this.streamInCapitals ??= leadingStream;
    const items = tokens.list(() => this.item());
    if (!tokens.accept('FROM')) throw tokens.expected('a comma or FROM');
    return {
      at,
      leadingStream,
      items,
      from: this.source(views),
      unnests: this.unnests(),
      where: tokens.accept('WHERE') ? expression() : undefined,
      groupBy: this.groupBy(),
      having: tokens.accept('HAVING') ? expression() : undefined,
      qualify: tokens.accept('QUALIFY') ? expression() : undefined,
      orderBy: parseOrderBy(tokens, expression),
      limit: this.limit(),
    };
  }

  private item(): SelectItem {
    const { tokens } = this;
    const { at } = tokens;
    if (tokens.accept('*')) return { kind: 'star', table: undefined, at };
    if (tokens.peek(1).keyword === '.' && tokens.peek(2).keyword === '*') {
      const table = tokens.name("a table's name");
      tokens.expect('.', '*');
      return { kind: 'star', table, at };
    }
    const node = this.expression();
    const name = tokens.alias() ?? (node.kind === 'name' ? node.path.at(-1) : undefined) ?? node.text;
    return { kind: 'column', name, node };
  }

  private source(views: Views): Source {
    const source = this.unaliased(views);
    return { ...source, alias: this.tokens.alias() ?? source.alias };
  }

  private unaliased(views: Views): Source {
    const { tokens } = this;
    const { at } = tokens;
    if (tokens.sees('TABLE', '(')) {
      tokens.next();
      return tokens.bracketed(() => (this.seesQuery() ? this.subquery(views) : this.unaliased(views)));
    }
    if (tokens.sees('(')) return tokens.bracketed(() => this.subquery(views));
    const window = WINDOW_KINDS.find(({ sqlName }) => sqlName && tokens.sees(sqlName.toUpperCase(), '('));
    if (window) {
      tokens.next();
      return tokens.bracketed(() => this.windowed(window, at, views));
    }
    if (tokens.sees('CUMULATE')) this.refuseUnsupported();
    let name = tokens.name("a table's name");
    while (tokens.accept('.')) name += `.${tokens.name("a table's name")}`;
    if (tokens.sees('-')) throw new SqlError('put a name with a hyphen in backticks, as in `my-stream`', at);
    const select = views.get(name);
    return select
      ? { kind: 'query', select, alias: name, at }
      : { kind: 'table', name, alias: name.split('.').at(-1), at };
  }

  private seesQuery(): boolean {
    return this.tokens.sees('SELECT') || this.tokens.sees('WITH');
  }

  private subquery(views: Views): Source {
    return { kind: 'query', at: this.tokens.at, select: this.query(views), alias: undefined };
  }

  /** The arguments of TUMBLE, HOP or SESSION as a table function. */
  private windowed(kind: WindowKind, at: number, views: Views): Source {
    const { tokens } = this;
    tokens.accept('DATA', '=>');
    if (!tokens.sees('TABLE', '(')) tokens.accept('TABLE');
    const input = this.unaliased(views);
    const partition = tokens.accept('PARTITION', 'BY') ? this.partition() : [];
    tokens.expect(',');
    const [time, ...lengths] = tokens
      .list(() => this.windowArgument())
      .sort((a, b) => a.place - b.place)
      .map(({ node }) => node);
    if (time?.kind !== 'call' || time.name !== 'descriptor' || time.args.length !== 1 || !time.args[0])
      throw new SqlError(
        'after the table, name the time, as in DESCRIPTOR(placed_at) or DESCRIPTOR(PROCTIME())',
        time?.at ?? at,
      );
    return {
      kind: 'window',
      input,
      window: { kind, time: time.args[0], lengths, partition, at },
      alias: undefined,
      at,
    };
  }

  private windowArgument(): { place: number; node: Node } {
    const place = ARGUMENT_ORDER.findIndex((name) => this.tokens.accept(name.toUpperCase(), '=>'));
    return { place, node: this.expression() };
  }

  private partition(): Node[] {
    const { tokens, expression } = this;
    if (tokens.sees('(')) return tokens.bracketed(() => tokens.list(expression));
    const nodes = [expression()];
    const seesTime = (): boolean => tokens.sees(',', 'DESCRIPTOR') || tokens.peek(2).keyword === '=>';
    while (!seesTime() && tokens.accept(',')) nodes.push(expression());
    return nodes;
  }

  private unnests(): UnnestClause[] {
    const { tokens } = this;
    const unnests: UnnestClause[] = [];
    while (tokens.accept('CROSS', 'JOIN', 'UNNEST') || tokens.accept(',', 'UNNEST')) {
      const array = tokens.bracketed(this.expression);
      this.refuseUnsupported();
      const alias = tokens.alias();
      if (alias === undefined) throw tokens.expected('a name for the elements, as in AS t (item)');
      const columns = tokens.sees('(') ? tokens.bracketed(() => tokens.list(() => tokens.name("a column's name"))) : [];
      unnests.push({ array, alias, columns });
    }
    if (tokens.sees(',')) throw new SqlError(NO_JOINS, tokens.at);
    return unnests;
  }

  private groupBy(): Node[] | undefined {
    const { tokens } = this;
    if (!tokens.accept('GROUP')) return undefined;
    tokens.expect('BY');
    if (tokens.accept('(', ')')) return [];
    if (tokens.sees('ALL')) throw new SqlError('list the grouped columns; if that is a field, write `all`', tokens.at);
    return tokens
      .list(() => {
        if (['ROLLUP', 'CUBE', 'GROUPING'].includes(tokens.peek().keyword)) this.refuseUnsupported();
        return this.seesList() ? tokens.bracketed(() => tokens.list(this.expression)) : [this.expression()];
      })
      .flat();
  }

  /** Tells `(a, b)` from the start of `(a + b) * 2`. */
  private seesList(): boolean {
    const { tokens } = this;
    if (!tokens.sees('(')) return false;
    for (let ahead = 1, depth = 1; depth > 0 && tokens.peek(ahead).kind !== 'end'; ahead++) {
      const { keyword } = tokens.peek(ahead);
      if (keyword === ',' && depth === 1) return true;
      depth += Number(keyword === '(') - Number(keyword === ')');
    }
    return false;
  }

  private limit(): Select['limit'] {
    const { tokens } = this;
    const { at } = tokens;
    if (tokens.accept('LIMIT')) return { count: parseCount(tokens), at };
    if (!tokens.accept('FETCH', 'FIRST') && !tokens.accept('FETCH', 'NEXT')) return undefined;
    const count = parseCount(tokens);
    tokens.acceptOneOf(['ROWS', 'ROW']);
    tokens.expect('ONLY');
    return { count, at };
  }
}
