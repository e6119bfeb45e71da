import { BigDecimal } from '../../../java/big-decimal.ts';
import { JsonNumber } from '../../../json/value.ts';
import { NodeList } from './nodes.ts';

/** JSON values are values as they are. Null counts as missing. */
export type Value =
  | undefined
  | null
  | boolean
  | string
  | JsonNumber
  | Value[]
  | Map<string, Value>
  | Verbatim
  | NodeList
  | Moment
  | Callable;

export type Callable = (...values: Value[]) => Value;

/** A string that is already escaped for the payload. */
export class Verbatim {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export class Moment {
  readonly epochMs: number;
  readonly kind: 'date' | 'time' | 'datetime';

  constructor(epochMs: number, kind: Moment['kind']) {
    this.epochMs = epochMs;
    this.kind = kind;
  }
}

/** What `(a.b)!c` and `(a.b)??` forgive. */
export class MissingValue extends Error {}

export function isMissing(value: Value): value is undefined | null {
  return value === undefined || value === null;
}

export function mismatch(wanted: string, value: Value): Error {
  if (isMissing(value)) return new MissingValue('a value is null or missing');
  return new Error(`expected ${wanted} but found ${typeName(value)}`);
}

function typeName(value: NonNullable<Value>): string {
  if (value instanceof JsonNumber) return 'a number';
  if (value instanceof Moment) return 'a date';
  if (value instanceof NodeList) return `${value.nodes.length} XML node(s)`;
  if (value instanceof Verbatim) return 'a string';
  return Array.isArray(value) ? 'a sequence' : value instanceof Map ? 'a hash' : `a ${typeof value}`;
}

/** Undefined for what is not a string. One XML node that holds only text is one. */
export function stringIn(value: Value): string | undefined {
  if (typeof value === 'string') return value;
  return value instanceof Verbatim || value instanceof NodeList ? value.text : undefined;
}

export function asString(value: Value): string {
  const text = stringIn(value);
  if (text === undefined) throw mismatch('a string', value);
  return text;
}

export function asDecimal(value: Value): BigDecimal {
  if (!(value instanceof JsonNumber)) throw mismatch('a number', value);
  return BigDecimal.parse(value.text);
}

export function asInteger(value: Value): number {
  return Math.trunc(asDecimal(value).toNumber());
}

export function numberOf(value: number | BigDecimal): JsonNumber {
  return new JsonNumber(String(value));
}

export function asBoolean(value: Value): boolean {
  if (typeof value !== 'boolean') throw mismatch('true or false', value);
  return value;
}

export function asSequence(value: Value): Value[] {
  if (value instanceof NodeList) return value.nodes.map((node) => new NodeList([node]));
  if (!Array.isArray(value)) throw mismatch('a sequence', value);
  return value;
}

export function asHash(value: Value): Map<string, Value> {
  if (!(value instanceof Map)) throw mismatch('a hash', value);
  return value;
}

export function asCallable(value: Value): Callable {
  if (typeof value !== 'function') throw mismatch('a function', value);
  return value;
}

export function asMoment(value: Value): Moment {
  if (!(value instanceof Moment)) throw mismatch('a date', value);
  return value;
}

/** Of two numbers or two dates. */
export function order(left: Value, right: Value): number {
  if (left instanceof Moment) return left.epochMs - asMoment(right).epochMs;
  return asDecimal(left).compare(asDecimal(right));
}

/** Values of different types are an error, as in FreeMarker. */
export function areEqual(left: Value, right: Value): boolean {
  if (typeof left === 'boolean') return left === asBoolean(right);
  if (left instanceof JsonNumber || left instanceof Moment) return order(left, right) === 0;
  return asString(left) === asString(right);
}
