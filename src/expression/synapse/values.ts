import { javaDouble } from '../../java/numbers.ts';
import type { JsonSelection } from '../../json/path/json-path.ts';
import { JsonNumber, type JsonValue } from '../../json/value.ts';
import { jsonText } from '../../json/writer.ts';
import type { Message } from '../../message/message.ts';
import { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import type { Expression } from '../expression.ts';

/** A number is whole or decimal by its spelling, as Java's are by their type: `3` is not `3.0`. */
export type Value = JsonValue | XmlElement;

/** A compiled part of an expression. Anything but a Fault that it throws empties the whole expression. */
export interface Term {
  (message: Message): Value;
  /** Of a literal. */
  constant?: Value;
  /** Of a path into JSON, whose result may stay bytes of the payload. */
  select?: (message: Message) => JsonSelection | XmlElement;
  /** Of a call of xpath(): what to evaluate, and on which message. */
  xpath?: (message: Message) => [Expression, Message];
}

export function textOf(value: Value): string {
  return value instanceof XmlElement ? writeXml(value) : jsonText(value);
}

export function isWhole(number: JsonNumber): boolean {
  return /^-?\d+$/.test(number.text);
}

export function whole(value: number | bigint): JsonNumber {
  return new JsonNumber(BigInt(value).toString());
}

export function decimal(value: number): JsonNumber {
  if (!Number.isFinite(value)) throw new Error('the result is not a finite number');
  return new JsonNumber(javaDouble(value));
}

/** Headers, parameters and properties that look like numbers become numbers. */
export function numberOrText(text: string): JsonNumber | string {
  if (text.length > 400) return text;
  if (/^[+-]?\d+$/.test(text)) return whole(BigInt(text));
  if (!/^[+-]?(?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d\d?)?$/.test(text)) return text;
  const spelt = javaDouble(Number(text));
  return spelt.includes('E') && /^-?(?:0|[1-9]\d*)\.\d+$/.test(text) ? new JsonNumber(text) : decimal(Number(text));
}

/** Names the type and never the value, which may be a secret. */
export function mismatch(wanted: string, value: Value | undefined): Error {
  return new Error(`expected ${wanted} but found ${typeName(value)}`);
}

function typeName(value: Value | undefined): string {
  if (value === null || value === undefined) return 'null';
  if (value instanceof JsonNumber) return 'a number';
  if (value instanceof XmlElement) return 'XML';
  if (Array.isArray(value)) return 'an array';
  return value instanceof Map ? 'an object' : `a ${typeof value}`;
}

export function asString(value: Value | undefined): string {
  if (typeof value !== 'string') throw mismatch('a string', value);
  return value;
}

export function asNumber(value: Value | undefined): JsonNumber {
  if (!(value instanceof JsonNumber)) throw mismatch('a number', value);
  return value;
}

export function asInteger(value: Value | undefined): number {
  if (!(value instanceof JsonNumber && isWhole(value))) throw mismatch('a whole number', value);
  return value.value;
}

export function asBoolean(value: Value | undefined): boolean {
  if (typeof value !== 'boolean') throw mismatch('true or false', value);
  return value;
}

export function asJson(value: Value): JsonValue {
  if (value instanceof XmlElement) throw mismatch('JSON', value);
  return value;
}
