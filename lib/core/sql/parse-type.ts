import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  BYTES,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  INT,
  MAX_PRECISION,
  STRING,
} from '../expressions/sql/data-type.js';
import { SqlError } from '../expressions/sql/errors.js';
import type { Tokens } from '../expressions/sql/tokens.js';

/** A `CHAR` is padded to its length. */
const MAX_CHAR_LENGTH = 65_535;
const LONGEST_VARCHAR = 2 ** 31 - 1;

/** `sizes` are the numbers in brackets after the type's name. Undefined if they do not suit it. */
type Reader = (sizes: readonly number[], tokens: Tokens) => DataType | undefined;

const READERS = new Map<string, Reader>(
  Object.entries<Reader>({
    BOOLEAN: () => BOOLEAN,
    TINYINT: () => ({ kind: 'TINYINT' }),
    SMALLINT: () => ({ kind: 'SMALLINT' }),
    'INT INTEGER': () => INT,
    BIGINT: () => BIGINT,
    'FLOAT REAL': () => ({ kind: 'FLOAT' }),
    DOUBLE: () => DOUBLE,
    'DECIMAL DEC NUMERIC': ([precision = 10, scale = 0]) =>
      precision >= 1 && precision <= MAX_PRECISION && scale <= precision ? decimal(precision, scale) : undefined,
    STRING: () => STRING,
    VARCHAR: ([length = Infinity]) => (length < LONGEST_VARCHAR ? { kind: 'VARCHAR', length } : STRING),
    CHAR: ([length = 1]) => (length <= MAX_CHAR_LENGTH ? { kind: 'CHAR', length } : undefined),
    'BYTES VARBINARY BINARY': () => BYTES,
    DATE: () => DATE,
    TIME(_, tokens) {
      tokens.accept('WITHOUT', 'TIME', 'ZONE');
      return { kind: 'TIME' };
    },
    TIMESTAMP([precision = 6], tokens) {
      tokens.accept('WITHOUT', 'TIME', 'ZONE');
      const kind = tokens.accept('WITH', 'LOCAL', 'TIME', 'ZONE') ? 'TIMESTAMP_LTZ' : 'TIMESTAMP';
      return precision <= 9 ? { kind, precision } : undefined;
    },
    TIMESTAMP_LTZ: ([precision = 6]) => (precision <= 9 ? { kind: 'TIMESTAMP_LTZ', precision } : undefined),
  }).flatMap(([names, read]) => names.split(' ').map((name) => [name, read])),
);

/** A type as Flink writes it. Whether it may be null makes no difference here. */
export function parseDataType(tokens: Tokens): DataType {
  let type = tokens.nested(() => parseStructured(tokens) ?? parseScalar(tokens));
  skipNullability(tokens);
  if (tokens.accept('ARRAY')) type = arrayOf(type);
  skipNullability(tokens);
  return type;
}

function skipNullability(tokens: Tokens): void {
  if (!tokens.accept('NOT', 'NULL')) tokens.accept('NULL');
}

function parseScalar(tokens: Tokens): DataType {
  const { keyword, at } = tokens.peek();
  const read = READERS.get(keyword);
  if (!read) throw tokens.expected('a type', `; give one of ${[...READERS.keys()].join(', ')}, ARRAY, MAP or ROW`);
  tokens.next();
  tokens.accept('PRECISION');
  const type = read(tokens.sees('(') ? tokens.bracketed(() => tokens.list(() => parseCount(tokens))) : [], tokens);
  if (type) return type;
  throw new SqlError(
    `a DECIMAL has up to ${MAX_PRECISION} digits and no more places than digits, a TIMESTAMP up to 9 places, and a CHAR up to ${MAX_CHAR_LENGTH} characters`,
    at,
  );
}

function parseStructured(tokens: Tokens): DataType | undefined {
  const inAngles = <T>(read: () => T): T => {
    tokens.expect('<');
    const inside = read();
    tokens.expect('>');
    return inside;
  };
  if (tokens.accept('ARRAY')) return arrayOf(inAngles(() => parseDataType(tokens)));
  if (tokens.accept('MAP')) {
    return inAngles(() => {
      const key = parseDataType(tokens);
      tokens.expect(',');
      return { kind: 'MAP', key, value: parseDataType(tokens) };
    });
  }
  if (!tokens.accept('ROW')) return undefined;
  const readFields = (): { name: string; type: DataType }[] =>
    tokens.list(() => {
      const field = { name: tokens.name("a field's name"), type: parseDataType(tokens) };
      // A field's description.
      tokens.accept('COMMENT');
      if (tokens.peek().kind === 'text') tokens.next();
      return field;
    });
  return { kind: 'ROW', fields: tokens.sees('(') ? tokens.bracketed(readFields) : inAngles(readFields) };
}

export function parseCount(tokens: Tokens): number {
  const { kind, value } = tokens.peek();
  if (kind !== 'number' || !/^\d{1,10}$/.test(value)) throw tokens.expected('a whole number');
  return Number(tokens.next().value);
}
