/** A number as it was written, so that `12345678901234567890` and `1.10` leave as they came. */
export class JsonNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  get value(): number {
    return Number(this.text);
  }

  toString(): string {
    return this.text;
  }
}

/** A Map, because a plain object would move keys such as "2" to the front. */
export type JsonObject = Map<string, JsonValue>;
export type JsonValue = null | boolean | string | JsonNumber | JsonValue[] | JsonObject;

const NUMBER = /^-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?$/;

export function isJsonNumberText(text: string): boolean {
  return NUMBER.test(text);
}

/** What unquoted text means: a number, a boolean, null, or else itself. */
export function scalarFromText(text: string): JsonValue {
  if (text === 'true') return true;
  if (text === 'false') return false;
  if (text === 'null') return null;
  return NUMBER.test(text) ? new JsonNumber(text) : text;
}

export function cloneJson(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(cloneJson);
  if (!(value instanceof Map)) return value;
  const copy: JsonObject = new Map();
  for (const [key, member] of value) copy.set(key, cloneJson(member));
  return copy;
}

/** What JSON.parse would have given. */
export function toPlain(value: JsonValue): unknown {
  if (value instanceof JsonNumber) return value.value;
  if (Array.isArray(value)) return value.map(toPlain);
  if (value instanceof Map) return Object.fromEntries(Array.from(value, ([key, member]) => [key, toPlain(member)]));
  return value;
}

/** Follows JSON.stringify for what JSON cannot hold, and also takes bigints and JSON values. */
export function fromPlain(plain: unknown): JsonValue {
  if (typeof plain === 'string' || typeof plain === 'boolean') return plain;
  if (typeof plain === 'bigint' || Number.isFinite(plain)) return new JsonNumber(String(plain));
  if (typeof plain !== 'object' || plain === null) return null;
  if (plain instanceof JsonNumber) return plain;
  if (Array.isArray(plain)) return Array.from(plain, fromPlain);
  if ('toJSON' in plain && typeof plain.toJSON === 'function') return fromPlain(plain.toJSON());
  const object: JsonObject = new Map();
  for (const [key, member] of plain instanceof Map ? plain : Object.entries(plain)) {
    if (member !== undefined && typeof member !== 'function') object.set(String(key), fromPlain(member));
  }
  return object;
}
