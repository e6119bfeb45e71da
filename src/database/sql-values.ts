import { javaFloat } from '../java/numbers.ts';
import type { SqlKind, SqlValue } from './driver.ts';

/** Gives the text to send, or undefined when it is not of the type. */
type Conversion = readonly [kind: SqlKind, convert: (text: string) => string | undefined];

const NUMBER = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$/;
const DATE = String.raw`\d{4}-\d\d?-\d\d?`;
const TIME = String.raw`\d\d?:\d\d?:\d\d?(?:\.\d{1,9})?`;

const text: Conversion = ['text', (value) => value];
const truth: Conversion = ['boolean', (value) => TRUTHS.get(value.trim().toLowerCase())];
const TRUTHS = new Map(Object.entries({ true: '1', false: '0', 1: '1', 0: '0' }));

function matching(kind: SqlKind, pattern: RegExp, spell: (text: string) => string = String): Conversion {
  return [kind, (value) => (pattern.test(value.trim()) ? spell(value.trim()) : undefined)];
}

function whole(bits: number): Conversion {
  const convert = (value: string): string | undefined => {
    // XPath spells every number with a fraction.
    const digits = /^([+-]?\d{1,30})(?:\.0+)?$/.exec(value.trim())?.[1];
    const number = digits === undefined ? undefined : BigInt(digits);
    return number !== undefined && BigInt.asIntN(bits, number) === number ? String(number) : undefined;
  };
  return [bits > 32 ? 'bigint' : 'integer', convert];
}

const CONVERSIONS = {
  CHAR: text,
  VARCHAR: text,
  LONGVARCHAR: text,
  NUMERIC: matching('decimal', NUMBER),
  DECIMAL: matching('decimal', NUMBER),
  BIT: truth,
  BOOLEAN: truth,
  TINYINT: whole(8),
  SMALLINT: whole(16),
  INTEGER: whole(32),
  BIGINT: whole(64),
  REAL: matching('double', NUMBER, (value) => javaFloat(Number(value))),
  FLOAT: matching('double', NUMBER),
  DOUBLE: matching('double', NUMBER),
  DATE: matching('temporal', new RegExp(`^${DATE}$`)),
  TIME: matching('temporal', new RegExp(`^${TIME}$`)),
  TIMESTAMP: matching('temporal', new RegExp(`^${DATE}[ T]${TIME}$`), (value) => value.replace('T', ' ')),
} satisfies Record<string, Conversion>;

type JdbcType = keyof typeof CONVERSIONS;
export const JDBC_TYPES = Object.keys(CONVERSIONS) as JdbcType[];

/** No text is NULL, whatever the type, as upstream. Throws when the text is not of the type. */
export function sqlValue(written: string | undefined, type: JdbcType): SqlValue {
  const [kind, convert] = CONVERSIONS[type];
  const value = written ? convert(written) : null;
  if (value === undefined) throw new Error(`${JSON.stringify(written!.slice(0, 80))} is not a value of type ${type}`);
  return { kind, value };
}

/** As `java.sql.Timestamp` prints: at least one digit of fraction, and no other trailing zero. */
export function javaTimestamp(timestamp: string): string {
  const [seconds, fraction = ''] = timestamp.split('.');
  return /:\d\d$/.test(seconds!) ? `${seconds}.${fraction.replace(/0+$/, '') || '0'}` : timestamp;
}
