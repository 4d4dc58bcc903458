import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import type { Tokens } from '../expressions/sql/tokens.js';
import type { Node } from '../expressions/sql/tree.js';
import { nearest } from '../support/text.js';
import { WINDOW_KINDS, WINDOW_LENGTHS } from '../windows/kinds.js';
import type { WindowKind } from '../windows/windowing.js';
import { leadingStreamOf, SELECT_STREAM } from './doubts/select-stream.js';
import { parseOrderBy } from './parse-call.js';
import { parseExpression } from './parse-expression.js';
import { withHintedOptions } from './parse-table.js';
import { parseCount } from './parse-type.js';
import type { Select, SelectItem, Source, Span, Table, UnnestClause, View } from './syntax.js';

const NO_JOINS =
  'a job reads one table, so it cannot join; use CROSS JOIN UNNEST for an array, CASE for a small look-up, or ROW_NUMBER() to compare keys';
const NO_SETS = 'only UNION ALL combines queries; to drop duplicates, put SELECT DISTINCT around it';

/** SQL that Windrow does not run, by the words that begin it, with what would work. */
const REFUSED: readonly [starts: string, advice: string][] = [
  ['JOIN|INNER|LEFT|RIGHT|FULL|NATURAL|CROSS|FOR SYSTEM_TIME', NO_JOINS],
  ['UNION|INTERSECT|EXCEPT', NO_SETS],
  [
    'MATCH_RECOGNIZE',
    'MATCH_RECOGNIZE needs rows in order, which a job does not keep; count the steps with FILTER in a SESSION window',
  ],
  ['VALUES', 'a job reads a stream, so it cannot list rows with VALUES; put them in a file, and pass it to run'],
  ['OFFSET', 'to skip results, filter on ROW_NUMBER() with BETWEEN'],
  ['WINDOW', 'write the window in the OVER of ROW_NUMBER() or RANK(); for a moving aggregate, use HOP'],
  ['WITH ORDINALITY', 'UNNEST gives no positions; remove WITH ORDINALITY'],
  ['WITH RECURSIVE', 'a query cannot be recursive; remove RECURSIVE'],
  ['ROLLUP (|CUBE (|GROUPING SETS', 'a job has one key; make a job for each grouping'],
  [
    'CUMULATE (',
    'there are no cumulating windows; use TUMBLE with the longer length and sink.emit: updates, which sends a window as it grows',
  ],
];

/** The order of a window function's arguments after its table, for when they are given by name. */
const LAST_ARGUMENTS = ['size', 'gap', 'offset'];
const ARGUMENT_ORDER = [
  'timecol',
  ...WINDOW_LENGTHS.filter((name) => !LAST_ARGUMENTS.includes(name)),
  ...LAST_ARGUMENTS,
];

type Views = ReadonlyMap<string, Select>;

/** The tables and views that have been declared, by name. */
export type Declarations = ReadonlyMap<string, Table | View>;

/** Reads one query, to the end of its statement. Adds the tables and views that it needs to `uses`. */
export function parseQuery(tokens: Tokens, declarations: Declarations, uses: Set<Table | View>): Select {
  return new QueryParser(tokens, declarations, uses).whole();
}

/** `SELECT * FROM source`. */
function selectAll(from: Source): Select {
  const { at } = from;
  const absent = {
    leadingStream: undefined,
    where: undefined,
    groupBy: undefined,
    having: undefined,
    qualify: undefined,
    limit: undefined,
  };
  return {
    ...absent,
    at,
    from,
    isDistinct: false,
    items: [{ kind: 'star', table: undefined, at }],
    unnests: [],
    orderBy: [],
  };
}

/** Undefined unless the query is a UNION ALL and no more. */
export function unionOf(select: Select): Extract<Source, { kind: 'union' }> | undefined {
  return select.from.kind === 'union' ? select.from : undefined;
}

class QueryParser {
  private selects = 0;
  private streamInCapitals: Select['leadingStream'];
  private readonly expression = (): Node => parseExpression(this.tokens);

  constructor(
    private readonly tokens: Tokens,
    private readonly declarations: Declarations,
    private readonly uses: Set<Table | View>,
  ) {}

  whole(): Select {
    try {
      const select = this.query(new Map());
      if (!this.tokens.sees(';') && this.tokens.peek().kind !== 'end')
        throw this.tokens.expected('the end of the query');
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
    const { at } = tokens;
    if (tokens.accept('WITH')) {
      tokens.list(() => {
        const name = tokens.name('a name for the subquery');
        const columns = tokens.names();
        tokens.expect('AS');
        const select = tokens.bracketed(() => this.query(views));
        return views.set(
          name,
          columns.length > 0 ? selectAll({ kind: 'query', select, columns, alias: undefined, at }) : select,
        );
      });
    }
    const withClause = tokens.at > at ? { at, end: tokens.at } : undefined;
    const first = this.branch(views);
    const branches = [first];
    while (tokens.accept('UNION', 'ALL')) branches.push(this.branch(views));
    this.refuseUnsupported();
    if (branches.length === 1 && !(withClause && unionOf(first.select))) return first.select;

    const ordered = branches.find(
      ({ select }) => select.limit && branches.length > 1 && tokens.text[select.at - 1] !== '(',
    );
    if (ordered?.select.limit)
      throw new SqlError(
        'LIMIT cannot apply to a whole UNION ALL; for one of its queries, put that in brackets',
        ordered.select.limit.at,
      );
    const flat = branches.flatMap((branch) => {
      const inner = unionOf(branch.select);
      return inner && !inner.views ? inner.branches : [branch];
    });
    return selectAll({ kind: 'union', branches: flat, views: withClause, alias: undefined, at: first.at });
  }

  private branch(views: Views): Span & { select: Select } {
    const { tokens } = this;
    const { at } = tokens;
    this.refuseUnsupported();
    const select = tokens.sees('(') ? tokens.bracketed(() => this.query(views)) : this.select(views);
    return { at, end: tokens.reached, select };
  }

  private select(views: Views): Select {
    const { tokens, expression } = this;
    const { at } = tokens;
    tokens.expect('SELECT');
    if (++this.selects > SQL_LIMITS.selects)
      throw new SqlError(`a query can have ${SQL_LIMITS.selects} SELECTs; merge some`, at);
    const isDistinct = tokens.accept('DISTINCT');
    const leadingStream = leadingStreamOf(tokens);
    if (leadingStream?.value === 'STREAM') this.streamInCapitals ??= leadingStream;
    const items = tokens.list(() => this.item());
    if (!tokens.accept('FROM')) throw tokens.expected('a comma or FROM');
    return {
      at,
      leadingStream,
      isDistinct,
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
    const alias = this.tokens.alias();
    const columns = alias === undefined ? [] : this.tokens.names();
    return { ...source, alias: alias ?? source.alias, ...(columns.length > 0 && { columns }) };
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
    return select ? { kind: 'query', select, alias: name, at } : this.named(name, at);
  }

  private named(name: string, at: number): Source {
    const { tokens, declarations, uses } = this;
    const alias = name.split('.').at(-1);
    const declared = declarations.get(name) ?? declarations.get(alias ?? '');
    if (!declared && !tokens.hasTypes) return { kind: 'table', name, declared, alias, at };
    if (!declared) {
      this.refuseUnsupported();
      throw new SqlError(`there is no table or view ${name}; the nearest is ${nearest(name, declarations.keys())}`, at);
    }
    for (const each of [...declared.uses, declared]) uses.add(each);
    if (declared.kind === 'view')
      return { kind: 'query', select: declared.select, columns: declared.columns, alias, at };
    return { kind: 'table', name: declared.name, declared: withHintedOptions(declared, tokens), alias, at };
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
    const { tokens } = this;
    const isNamed = tokens.peek(1).keyword === '=>';
    const place = isNamed ? ARGUMENT_ORDER.indexOf(tokens.peek().value.toLowerCase()) : -1;
    if (place >= 0 && tokens.next()) tokens.expect('=>');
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
    for (let join = this.unnestJoin(); join; join = this.unnestJoin()) {
      const array = tokens.bracketed(this.expression);
      this.refuseUnsupported();
      const alias = tokens.alias();
      if (alias === undefined) throw tokens.expected('a name for the elements, as in AS t (item)');
      unnests.push({ array, alias, columns: tokens.names(), keepsEmpty: join.startsWith('LEFT') });
      if (!/^(CROSS|,)/.test(join) && !tokens.accept('ON', 'TRUE'))
        throw tokens.expected('ON TRUE', '; put any other condition in WHERE');
    }
    if (tokens.sees(',')) throw new SqlError(NO_JOINS, tokens.at);
    return unnests;
  }

  private unnestJoin(): string | undefined {
    const joins = ['CROSS JOIN', ',', 'LEFT JOIN', 'LEFT OUTER JOIN', 'INNER JOIN', 'JOIN'];
    const accepts = (words: string): boolean => this.tokens.accept(...words.split(' '), 'UNNEST');
    return joins.find((join) => accepts(join) || accepts(`${join} LATERAL`));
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
        return tokens.sees('(') && tokens.seesList(0)
          ? tokens.bracketed(() => tokens.list(this.expression))
          : [this.expression()];
      })
      .flat();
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
