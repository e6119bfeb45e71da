import { BigDecimal } from '../java/big-decimal.ts';
import { compileJavaRegex } from '../java/regex.ts';
import { memoize } from '../platform/memoize.ts';
import { jsonEquals } from './compare.ts';
import { isJsonNumberText, JsonNumber, type JsonObject, type JsonValue } from './value.ts';
import { writeJson } from './writer.ts';

const regexOf = memoize(compileJavaRegex);

/** A copy of the value in the types that a JSON Schema names. Throws, naming the place, if it cannot conform. */
export function coerceToSchema(value: JsonValue, schema: JsonValue | undefined, path = '$'): JsonValue {
  if (!(schema instanceof Map)) return value;
  const types = [schema.get('type') ?? []].flat().map((type) => String(type).toLowerCase());
  const converted = types.length === 0 ? value : convert(value, types);
  if (converted === undefined) throw new Error(`${path} cannot be made into ${types.join(' or ')}`);
  let result = converted;
  if (converted instanceof Map) result = coerceMembers(converted, schema, path);
  else if (Array.isArray(converted)) result = coerceItems(converted, schema, path);
  for (const [keyword, limit] of schema) {
    if (CHECKS.get(keyword)?.(result, limit, schema) === false) {
      throw new Error(`${path} does not satisfy "${keyword}": ${writeJson(limit)}`);
    }
  }
  return result;
}

/** Where several types are allowed, text that spells a boolean or number becomes one. */
function convert(value: JsonValue, types: readonly string[]): JsonValue | undefined {
  const allows = (type: string): boolean => types.includes(type);
  if (Array.isArray(value)) return allows('array') ? value : value.length === 1 ? convert(value[0]!, types) : undefined;
  if (value instanceof Map ? allows('object') : value === null && allows('null')) return value;
  if (value !== null && !(value instanceof Map)) {
    const text = String(value);
    const digits = text
      .trim()
      .replace(/^\+/, '')
      .replace(/^(-?)0+(?=\d)/, '$1');
    if (allows('boolean') && /^(?:true|false)$/.test(text)) return text === 'true';
    if (allows('number') ? isJsonNumberText(digits) : allows('integer') && /^-?\d+$/.test(digits))
      return new JsonNumber(digits);
    if (allows('string')) return text;
    if (allows('null') && text === 'null') return null;
  }
  return allows('array') ? [value] : undefined;
}

function coerceMembers(object: JsonObject, schema: JsonObject, path: string): JsonObject {
  const [named, patterned] = [objectIn(schema, 'properties'), [...objectIn(schema, 'patternProperties')]];
  const result: JsonObject = new Map();
  for (const [key, member] of object) {
    const schemas = patterned.filter(([pattern]) => regexOf(pattern).find(key)).map(([, each]) => each);
    if (named.has(key)) schemas.unshift(named.get(key)!);
    if (schemas.length === 0) schemas.push(schema.get('additionalProperties') ?? true);
    if (schemas.includes(false)) throw new Error(`${path}.${key} is not allowed`);
    result.set(
      key,
      schemas.reduce((value, each) => coerceToSchema(value, each, `${path}.${key}`), member),
    );
  }
  return result;
}

function objectIn(schema: JsonObject, keyword: string): JsonObject {
  const value = schema.get(keyword);
  return value instanceof Map ? value : new Map();
}

function coerceItems(array: readonly JsonValue[], schema: JsonObject, path: string): JsonValue[] {
  const items = schema.get('items');
  return array.map((item, i) => {
    const itemSchema = Array.isArray(items) ? (items[i] ?? schema.get('additionalItems')) : items;
    if (itemSchema === false) throw new Error(`${path}[${i}] is not allowed`);
    return coerceToSchema(item, itemSchema, `${path}[${i}]`);
  });
}

/** Undefined where the keyword does not apply to the value. */
type Check = (value: JsonValue, limit: JsonValue, schema: JsonObject) => boolean | undefined;

function bounded(
  measure: (value: JsonValue) => number | undefined,
  holds: (size: number, limit: number) => boolean,
): Check {
  return (value, limit) => {
    const size = measure(value);
    return size === undefined || typeof limit === 'boolean' || limit === ''
      ? undefined
      : holds(size, Number(String(limit)));
  };
}

const number = (value: JsonValue): number | undefined => (value instanceof JsonNumber ? value.value : undefined);
const characters = (value: JsonValue): number | undefined => (typeof value === 'string' ? value.length : undefined);
const items = (value: JsonValue): number | undefined => (Array.isArray(value) ? value.length : undefined);
const members = (value: JsonValue): number | undefined => (value instanceof Map ? value.size : undefined);
const atLeast = (size: number, limit: number): boolean => size >= limit;
const atMost = (size: number, limit: number): boolean => size <= limit;

/** In draft 4 the keyword is a switch on its inclusive twin; later it holds the limit. */
function exclusive(twin: string, holds: (size: number, limit: number) => boolean): Check {
  return (value, limit, schema) =>
    bounded(number, holds)(value, limit === true ? (schema.get(twin) ?? '') : limit, schema);
}

const CHECKS: ReadonlyMap<string, Check> = new Map(
  Object.entries<Check>({
    minimum: bounded(number, atLeast),
    maximum: bounded(number, atMost),
    exclusiveMinimum: exclusive('minimum', (size, limit) => size > limit),
    exclusiveMaximum: exclusive('maximum', (size, limit) => size < limit),
    minLength: bounded(characters, atLeast),
    maxLength: bounded(characters, atMost),
    minItems: bounded(items, atLeast),
    maxItems: bounded(items, atMost),
    minProperties: bounded(members, atLeast),
    maxProperties: bounded(members, atMost),
    multipleOf: (value, limit) =>
      !(value instanceof JsonNumber) ||
      BigDecimal.parse(value.text).remainder(BigDecimal.parse(String(limit))).units === 0n,
    pattern: (value, limit) => typeof value !== 'string' || regexOf(String(limit)).find(value) !== null,
    enum: (value, limit) =>
      !Array.isArray(limit) || limit.length === 0 || limit.some((each) => jsonEquals(each, value)),
    const: (value, limit) => jsonEquals(value, limit),
    required: (value, limit) =>
      !(value instanceof Map && Array.isArray(limit)) || limit.every((key) => value.has(String(key))),
    uniqueItems: (value, limit) =>
      limit !== true || !Array.isArray(value) || new Set(value.map(writeJson)).size === value.length,
  }),
);
