import { backticked } from '../../expressions/sql/tokens.js';
import { COLUMN_OPTION } from '../../sql/declared-table.js';
import { unionOf } from '../../sql/parse.js';
import type { Insert, Span, Table, View } from '../../sql/syntax.js';

/** A job's `sql`, pieced together from its script. */
export class JobText {
  text = '';
  /** Where each piece starts in the text, and in the script. */
  private readonly pieces: { readonly start: number; readonly at: number }[] = [];

  constructor(private readonly script: string) {}

  copy({ at, end }: Span): this {
    this.pieces.push({ start: this.text.length, at });
    return this.add(this.script.slice(at, end));
  }

  add(text: string): this {
    this.text += text;
    return this;
  }

  /** The offset in the script that an offset in the text comes from. */
  originOf(offset: number): number {
    const { start = 0, at = 0 } = this.pieces.findLast((piece) => piece.start <= offset) ?? {};
    return Math.min(at + offset - start, this.script.length);
  }
}

/** One job's query. A statement that is a UNION ALL has one for each branch. */
export interface JobQuery {
  readonly insert: Insert;
  readonly sql: JobText;
}

export function jobQueriesOf(insert: Insert, script: string): JobQuery[] {
  const union = unionOf(insert.select);
  const [first] = union?.branches ?? [];
  // The first branch names the columns, unless the sink does.
  const names = insert.sink?.columns.length
    ? []
    : (first?.select.items.flatMap((item) => (item.kind === 'column' ? item.name : [])) ?? []);
  const renames = names.length === first?.select.items.length && names.length > 0;
  return (union?.branches ?? [{ at: insert.queryAt, end: insert.end, select: insert.select }]).map((branch, index) => {
    const sql = declarationsOf(insert, script).copy({ at: insert.at, end: insert.queryAt });
    if (union?.views) sql.copy(union.views);
    if (renames && index > 0)
      sql
        .add('SELECT * FROM (')
        .copy(branch)
        .add(`) AS branch (${names.map(backticked).join(', ')})`);
    else sql.copy(branch);
    return { insert: { ...insert, select: branch.select }, sql };
  });
}

function declarationsOf({ uses, sink }: Insert, script: string): JobText {
  const sql = new JobText(script);
  const sinks = sink?.columns.length ? [...sink.uses, sink] : [];
  for (const declared of [...new Set([...uses, ...sinks])].sort((a, b) => a.at - b.at))
    copyDeclaration(declared, sql).add(';\n');
  return sql;
}

/** A table keeps only the options that decide what its columns hold. The others belong to its group, and may be secret. */
function copyDeclaration(declared: Table | View, sql: JobText): JobText {
  if (declared.kind === 'view') return sql.copy(declared);
  const { at, end, options, optionsSpan } = declared;
  const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;
  const kept = [...options]
    .filter(([key]) => COLUMN_OPTION.test(key))
    .map(([key, { value }]) => `${quoted(key)} = ${quoted(value)}`);
  sql.copy({ at, end: optionsSpan.at });
  if (kept.length > 0) sql.add(`${optionsSpan.end > optionsSpan.at ? '' : ' '}WITH (${kept.join(', ')})`);
  return sql.copy({ at: optionsSpan.end, end });
}
