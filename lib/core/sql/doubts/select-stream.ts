import { type Doubt, SqlError } from '../../expressions/sql/errors.js';
import { nodesOf } from '../../expressions/sql/nodes.js';
import type { Tokens } from '../../expressions/sql/tokens.js';
import type { Select } from '../syntax.js';

export const SELECT_STREAM =
  "SELECT STREAM is the dialect of Kinesis Data Analytics, and queries here are in Flink's; remove STREAM, and group by a window such as TUMBLE in place of ROWTIME. If it is a field, put AS after it";

/** The words that can follow a field in a SELECT's list, other than its alias. */
const AFTER_A_FIELD = ['FROM', 'AS', 'IS', 'IN', 'NOT', 'LIKE', 'BETWEEN', 'AND', 'OR'];

/** Looks at what follows SELECT, and throws where STREAM can only be the keyword. */
export function leadingStreamOf(tokens: Tokens): Select['leadingStream'] {
  if (!tokens.sees('STREAM')) return undefined;
  const [word, next, third] = [tokens.peek(), tokens.peek(1), tokens.peek(2)];
  const isLast = [',', 'FROM'].includes(third.keyword);
  const isOperator = next.kind === 'sign' && !(next.keyword === '*' && isLast);
  if (isOperator || next.kind === 'end' || AFTER_A_FIELD.includes(next.keyword)) return undefined;
  if (isLast && (next.kind === 'word' || next.kind === 'quoted')) return word;
  throw new SqlError(SELECT_STREAM, word.at);
}

/**
 * `SELECT STREAM ticker` parses as the field STREAM with an alias. Docker's logs do have a field `stream`, so this
 * takes it for the keyword only where the SELECT names it nowhere else, and is sure only if it is in capitals.
 */
export function streamDoubts(select: Select): Doubt[] {
  let { from } = select;
  while (from.kind === 'window') from = from.input;
  const inner = from.kind === 'query' ? streamDoubts(from.select) : [];
  const { leadingStream: word, items, where, groupBy = [] } = select;
  if (!word) return inner;
  const others = [
    ...items.slice(1).flatMap((item) => (item.kind === 'column' ? item.node : [])),
    ...groupBy,
    ...(where ? [where] : []),
  ];
  if (others.flatMap(nodesOf).some((node) => node.kind === 'name' && node.path.includes(word.value))) return inner;
  return [{ advice: SELECT_STREAM, at: word.at, isMistake: word.value === 'STREAM' }, ...inner];
}
