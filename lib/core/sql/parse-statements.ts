import { SQL_LIMITS, SqlError } from '../expressions/sql/errors.js';
import type { Tokens } from '../expressions/sql/tokens.js';
import { nearest } from '../support/text.js';
import { parseQuery } from './parse.js';
import { parseTable, skipComment, withHintedOptions } from './parse-table.js';
import type { Insert, Setting, Statement, Table, View } from './syntax.js';

const KDA =
  "this is the dialect of Kinesis Data Analytics, and scripts here are in Flink's; write CREATE TABLE for each stream, and INSERT INTO for each pump";

/** By the word after CREATE. */
const NOT_CREATED: Readonly<Record<string, string>> = {
  FUNCTION:
    "user-defined functions cannot run here; use the built-in ones, or add the column in the handler's transform",
  CATALOG: 'there are no catalogs; declare each table in the script',
  STREAM: KDA,
  PUMP: KDA,
};

/** These make no difference to what a job computes. */
const IGNORED = ['USE', 'SHOW', 'DESCRIBE', 'DESC', 'EXPLAIN', 'ADD JAR', 'CREATE DATABASE', 'LOAD MODULE'];

/** Reads a script, or a job's `sql`. The statements of a statement set come out as if they stood alone. */
export function parseStatements(tokens: Tokens): Statement[] {
  const parser = new StatementParser(tokens);
  const statements: Statement[] = [];
  for (let count = 0; tokens.peek().kind !== 'end'; count++) {
    if (count >= 2 * SQL_LIMITS.statements)
      throw new SqlError(
        `a script can have ${SQL_LIMITS.statements} statements; split it over two applications`,
        tokens.at,
      );
    if (tokens.accept(';') || parser.acceptsSetMark()) continue;
    statements.push(...parser.statement());
    if (!tokens.sees(';') && tokens.peek().kind !== 'end') throw tokens.expected('a semicolon');
  }
  return statements;
}

class StatementParser {
  private readonly declarations = new Map<string, Table | View>();
  private isInSet = false;

  constructor(private readonly tokens: Tokens) {}

  /** Takes the words that begin or end a statement set. */
  acceptsSetMark(): boolean {
    const { tokens } = this;
    const isMark = this.isInSet
      ? tokens.accept('END')
      : tokens.accept('EXECUTE', 'STATEMENT', 'SET', 'BEGIN') || tokens.accept('BEGIN', 'STATEMENT', 'SET');
    if (isMark) this.isInSet = !this.isInSet;
    return isMark;
  }

  statement(): Statement[] {
    const { tokens } = this;
    const { at } = tokens;
    const words = IGNORED.find((start) => tokens.accept(...start.split(' ')));
    if (words) return [{ kind: 'ignored', words, at, end: this.skipToEnd() }];
    if (tokens.accept('CREATE')) return this.create(at);
    if (tokens.accept('DROP')) return this.drop(at);
    if (tokens.sees('SET') || tokens.sees('RESET')) return [this.setting()];
    if (tokens.sees('ALTER')) throw new SqlError('a table cannot be altered; change its CREATE TABLE', at);
    if (tokens.accept('INSERT') || tokens.accept('EXECUTE', 'INSERT')) return [this.insert(at)];
    return [this.query(at, undefined, [])];
  }

  private skipToEnd(): number {
    const { tokens } = this;
    while (!tokens.sees(';') && tokens.peek().kind !== 'end') tokens.next();
    return tokens.reached;
  }

  private create(at: number): Statement[] {
    const { tokens, declarations } = this;
    const replaces = tokens.accept('OR', 'REPLACE');
    if (tokens.accept('TEMPORARY')) tokens.accept('SYSTEM');
    const kind = tokens.acceptOneOf(['TABLE', 'VIEW']);
    const { keyword } = tokens.peek();
    if (!kind)
      throw Object.hasOwn(NOT_CREATED, keyword)
        ? new SqlError(NOT_CREATED[keyword] ?? '', at)
        : tokens.expected('TABLE or VIEW');
    const mayExist = tokens.accept('IF', 'NOT', 'EXISTS');
    const nameAt = tokens.at;
    const name = tokens.lastName('a name');
    const exists = declarations.has(name) && !replaces;
    if (exists && !mayExist) throw new SqlError(`${name} is declared already; give this one another name`, nameAt);

    tokens.hasTypes ||= kind === 'TABLE';
    const declared = kind === 'TABLE' ? parseTable(tokens, name, at, declarations) : this.view(name, at);
    const filling = declared.kind === 'table' && tokens.accept('AS') ? [this.query(tokens.at, declared, [])] : [];
    if (exists) return [];
    declarations.set(name, declared);
    return [declared, ...filling];
  }

  private view(name: string, at: number): View {
    const { tokens } = this;
    const columns = tokens.names();
    skipComment(tokens);
    tokens.expect('AS');
    const { select, uses, end } = this.query(at, undefined, []);
    return { kind: 'view', name, columns, select, uses, at, end };
  }

  private drop(at: number): Statement[] {
    const { tokens } = this;
    tokens.accept('TEMPORARY');
    const kind = tokens.acceptOneOf(['TABLE', 'VIEW']);
    tokens.accept('IF', 'EXISTS');
    if (kind) this.declarations.delete(tokens.lastName('a name'));
    return [{ kind: 'ignored', words: 'DROP', at, end: this.skipToEnd() }];
  }

  /** Flink's client also takes a key and a value with no quotes. */
  private setting(): Setting {
    const { tokens } = this;
    const { keyword, at } = tokens.next();
    const part = (isLast: boolean): string | undefined => {
      const start = tokens.at;
      if (tokens.peek().kind === 'text') return tokens.next().value;
      while (!tokens.sees(';') && tokens.peek().kind !== 'end' && (isLast || !tokens.sees('='))) tokens.next();
      return tokens.at > start ? tokens.text.slice(start, tokens.reached) : undefined;
    };
    const key = part(false);
    if (keyword === 'SET') tokens.expect('=');
    const value = keyword === 'SET' ? (part(true) ?? '') : undefined;
    return { kind: 'setting', key, value, at, end: tokens.reached };
  }

  private insert(at: number): Insert {
    const { tokens, declarations } = this;
    if (tokens.sees('OVERWRITE'))
      throw new SqlError('a stream has no end to overwrite a table at; write INSERT INTO', tokens.at);
    tokens.expect('INTO');
    const nameAt = tokens.at;
    const name = tokens.lastName("a table's name");
    const sink = declarations.get(name);
    if (sink?.kind !== 'table') {
      const meant = nearest(name, declarations.keys());
      const advice =
        meant && meant !== name ? `the nearest is ${meant}` : 'declare it with CREATE TABLE, or give only the SELECT';
      throw new SqlError(`there is no table ${name} to insert into; ${advice}`, nameAt);
    }
    const hinted = withHintedOptions(sink, tokens);
    if (tokens.sees('PARTITION'))
      throw new SqlError('select the constant as a column, in place of PARTITION', tokens.at);
    const hasList = tokens.sees('(') && !['SELECT', 'WITH', '('].includes(tokens.peek(1).keyword);
    return this.query(at, hinted, hasList ? tokens.names() : []);
  }

  private query(at: number, sink: Table | undefined, columns: readonly string[]): Insert {
    const { tokens } = this;
    const [queryAt, uses] = [tokens.at, new Set<Table | View>()];
    const select = parseQuery(tokens, this.declarations, uses);
    return { kind: 'insert', sink, columns, select, uses, at, queryAt, end: tokens.reached };
  }
}
