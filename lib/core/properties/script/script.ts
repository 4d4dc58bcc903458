import { pointerAt, SQL_LIMITS, SqlError } from '../../expressions/sql/errors.js';
import { Tokens } from '../../expressions/sql/tokens.js';
import { unionOf } from '../../sql/parse.js';
import { parseStatements } from '../../sql/parse-statements.js';
import type { Insert, Statement } from '../../sql/syntax.js';
import { groupBy } from '../../support/iterate.js';
import { type Fault, PropertiesError } from '../faults.js';
import { JOB_PREFIX, OUTPUT_PREFIX, type PropertyGroups, SCRIPT_GROUP } from '../groups.js';
import { TABLE_INPUT } from '../sql-job.js';
import { inputsOf } from './inputs.js';
import { jobQueriesOf } from './job-text.js';
import { groupNameOf, type ScriptJob, scriptJobOf } from './jobs.js';
import { type Placed, TableOptions, valuesOf } from './options.js';
import { applySetting } from './settings.js';
import { translateSink } from './sinks.js';

const MAX_JOBS = 100;

/** A Flink SQL script, as property groups. */
export interface Script {
  readonly file: string;
  readonly groups: PropertyGroups;
  /** The options, hints, settings and statements that only tune Flink. */
  readonly ignored: readonly string[];
  /** Adds the place in the script to a fault of one of its groups, unless the value at fault was laid over the script's. */
  locate(fault: Fault): Fault;
}

/** Throws a `PropertiesError` for the first mistake. `file` names the text in messages. */
export function readScript(text: string, file: string): Script {
  try {
    return new Translation(withoutParagraphMarks(text), file).script();
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw new PropertiesError([
      { group: SCRIPT_GROUP, advice: error.message, place: { file, ...pointerAt(text, error.at) } },
    ]);
  }
}

/** Whether it is more than one job's `sql` can be: it names a connector, has a setting, or is a UNION ALL. */
export function isScript(text: string): boolean {
  try {
    return parseStatements(new Tokens(text.slice(0, SQL_LIMITS.scriptCharacters))).some((statement) => {
      if (statement.kind === 'table') return statement.options.has('connector');
      return statement.kind === 'insert' ? unionOf(statement.select) !== undefined : statement.kind !== 'view';
    });
  } catch (error) {
    if (error instanceof SqlError) return false;
    throw error;
  }
}

/** In a Zeppelin notebook, a line such as `%flink.ssql` begins a paragraph. Offsets stay as they are. */
function withoutParagraphMarks(text: string): string {
  return text.replace(/^%flink\.[sb]sql.*/gm, (line) => ';'.padEnd(line.length));
}

class Translation {
  private readonly jobs: ScriptJob[] = [];
  private readonly groups = new Map<string, { readonly at: number; readonly pairs: Placed }>();
  private readonly ignored = new Set<string>();

  constructor(
    private readonly text: string,
    private readonly file: string,
  ) {}

  script(): Script {
    this.readStatements();
    const inputs = inputsOf(
      this.jobs.flatMap(({ reads }) => reads),
      this.ignored,
    );
    for (const { id, tables, pairs } of inputs) this.groups.set(id, { at: tables[0].at, pairs });
    const ids = new Map(inputs.flatMap(({ id, tables }) => tables.map(({ name }) => [name, id])));
    for (const job of this.jobs) this.addJob(job, ids);
    this.addOutputs();
    const groups = Object.fromEntries([...this.groups].map(([id, { pairs }]) => [id, valuesOf(pairs)]));
    return { file: this.file, groups, ignored: [...this.ignored], locate: (fault) => this.locate(fault) };
  }

  private readStatements(): void {
    const { text } = this;
    if (text.length > SQL_LIMITS.scriptCharacters)
      throw new SqlError(
        `a script can have ${SQL_LIMITS.scriptCharacters} characters; split it over two applications`,
        SQL_LIMITS.scriptCharacters,
      );
    if (text.includes('\uFFFD'))
      throw new SqlError('this is not valid UTF-8; save the file as UTF-8', text.indexOf('\uFFFD'));
    const tokens = new Tokens(text);
    const statements = parseStatements(tokens);
    const last = statements.findLast(({ kind }) => kind === 'insert');
    if (!last)
      throw new SqlError(
        'the script has no INSERT INTO and no SELECT, so there is nothing to run',
        text.trimEnd().length,
      );

    const settings: Placed = new Map();
    for (const statement of statements) {
      if (statement.kind === 'insert' && (statement.sink || statement === last)) this.addJobsOf(statement, settings);
      else if (statement.kind !== 'setting' || !applySetting(statement, settings)) this.ignore(statement);
    }
    for (const { text: hint, at } of tokens.hints.filter(({ isApplied }) => !isApplied)) {
      if (/\bOPTIONS\s*\(/i.test(hint)) throw new SqlError("put an OPTIONS hint right after a table's name", at);
      this.ignored.add(`the hint ${/\w+/.exec(hint)?.[0] ?? ''}`);
    }
  }

  private ignore(statement: Statement): void {
    const { text, ignored } = this;
    if (statement.kind === 'ignored') ignored.add(statement.words);
    if (statement.kind === 'setting') ignored.add(`SET ${statement.key}`);
    if (statement.kind === 'insert') ignored.add(`the SELECT on line ${pointerAt(text, statement.at).line}`);
  }

  private addJobsOf(insert: Insert, settings: Placed): void {
    for (const query of jobQueriesOf(insert, this.text)) {
      if (this.jobs.length >= MAX_JOBS)
        throw new SqlError(`a script can have ${MAX_JOBS} jobs; split it over two applications`, insert.at);
      this.jobs.push(scriptJobOf(query, settings, this.jobs));
    }
    // A name is for one statement.
    settings.delete('name');
  }

  private addJob({ name, insert: { at }, sql, keys, reads }: ScriptJob, inputs: ReadonlyMap<string, string>): void {
    const tables = [...new Set(reads.map((table) => table.name))];
    // A table that is not declared is found by its name, as in any job.
    const named = tables.map(
      (table) => [tables.length > 1 ? TABLE_INPUT + table : 'input', { value: inputs.get(table) ?? '', at }] as const,
    );
    this.groups.set(JOB_PREFIX + name, { at, pairs: new Map([['sql', { value: sql.text, at }], ...named, ...keys]) });
  }

  private addOutputs(): void {
    // A hint makes a copy of its table.
    const identityOf = ({ insert: { sink } }: ScriptJob): string =>
      JSON.stringify(sink && [sink.at, valuesOf(new Map(sink.options))]);
    for (const jobs of groupBy(this.jobs, identityOf).values()) {
      const { sink } = jobs[0].insert;
      if (!sink) continue;
      const options = new TableOptions(sink);
      if (!translateSink(options, new Map(jobs.map(({ name, yields }) => [name, yields])))) continue;
      for (const key of options.finish()) this.ignored.add(key);
      const id = OUTPUT_PREFIX + groupNameOf(sink.name);
      if (this.groups.has(id))
        throw new SqlError(
          `${id} is given twice, with different options; declare a table of another name for each`,
          sink.at,
        );
      this.groups.set(id, { at: sink.at, pairs: options.pairs });
    }
  }

  private locate(fault: Fault): Fault {
    const group = this.groups.get(fault.group);
    const given = group?.pairs.get(fault.key ?? '');
    if (!group || (fault.value !== undefined && fault.value !== given?.value)) return fault;
    const sql = this.jobs.find(({ name }) => JOB_PREFIX + name === fault.group)?.sql;
    const at = sql && fault.pointer ? sql.originOf(fault.pointer.at) : (given ?? group).at;
    return { ...fault, place: { file: this.file, ...pointerAt(this.text, at) } };
  }
}
