import { JsonNumber, type JsonObject, type JsonValue } from './value.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON requires these to be escaped
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

/** The text as it stands between the quotes of a JSON string. */
export function escapeJsonString(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text;
}

/** Compact JSON, with keys in their order and numbers as they were written. */
export function writeJson(value: JsonValue): string {
  const writer = new Writer(undefined);
  writer.write(value);
  return writer.text;
}

/** The same in UTF-8. */
export function writeJsonBytes(value: JsonValue): Buffer {
  const pieces: Buffer[] = [];
  const writer = new Writer(pieces);
  writer.write(value);
  const last = Buffer.from(writer.text);
  return pieces.length === 0 ? last : Buffer.concat([...pieces, last]);
}

/** Text is turned into bytes in pieces of this size, before the garbage collector has to move its many parts. */
const PIECE = 16_384;

class Writer {
  /** What has been written and is not among the pieces. */
  text = '';
  readonly #pieces: Buffer[] | undefined;

  constructor(pieces: Buffer[] | undefined) {
    this.#pieces = pieces;
  }

  write(value: JsonValue): void {
    if (typeof value === 'string') this.text += `"${escapeJsonString(value)}"`;
    else if (value instanceof JsonNumber) this.text += value.text;
    else if (value instanceof Map) this.#object(value);
    else if (Array.isArray(value)) this.#array(value);
    else this.text += String(value);
    if (this.#pieces === undefined || this.text.length < PIECE) return;
    this.#pieces.push(Buffer.from(this.text));
    this.text = '';
  }

  #object(object: JsonObject): void {
    let before = '{"';
    for (const [key, member] of object) {
      this.text += `${before}${escapeJsonString(key)}":`;
      this.write(member);
      before = ',"';
    }
    this.text += object.size === 0 ? '{}' : '}';
  }

  #array(items: readonly JsonValue[]): void {
    let before = '[';
    for (const item of items) {
      this.text += before;
      this.write(item);
      before = ',';
    }
    this.text += items.length === 0 ? '[]' : ']';
  }
}

/** The string value that Synapse gives JSON: a string without its quotes, anything else as compact JSON. */
export function jsonText(value: JsonValue): string {
  return typeof value === 'string' ? value : writeJson(value);
}
