import { JsonNumber, type JsonObject, type JsonValue, scalarFromText } from './value.ts';

export const DEFAULT_MAX_DEPTH = 1000;

export class JsonError extends Error {
  override readonly name = 'JsonError';
  readonly reason: string;
  readonly line: number;
  readonly column: number;
  /** Set when the text passed the nesting limit, and may otherwise be sound. */
  readonly tooDeep: boolean;

  constructor(reason: string, line: number, column: number, tooDeep: boolean) {
    super(`${reason} at line ${line}, column ${column}`);
    this.reason = reason;
    this.line = line;
    this.column = column;
    this.tooDeep = tooDeep;
  }
}

export interface JsonReadOptions {
  readonly maxDepth?: number | undefined;
  /** Also takes what hand-written JSON in artifacts has: bare words, single quotes, comments, a last comma. */
  readonly lenient?: boolean | undefined;
}

/** Throws a JsonError. Of a repeated key the last value wins. A Buffer holds UTF-8. */
export function parseJson(input: string | Buffer, options: JsonReadOptions = {}): JsonValue {
  return new Reader(typeof input === 'string' ? input : input.toString(), options).document();
}

/** Undefined when the text is not JSON. */
export function tryParseJson(input: string, options?: JsonReadOptions): JsonValue | undefined {
  try {
    return parseJson(input, options);
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}

const NUMBER = /-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?/y;
const BARE_WORD = /[^\s{}[\]:,"'/\\]+/y;
const COMMENT = /\/\/[^\r\n]*|\/\*[\s\S]*?\*\//y;
const HEX_UNIT = /^[0-9a-fA-F]{4}$/;
const ESCAPES: ReadonlyMap<string, string> = new Map(
  Object.entries({ '"': '"', '\\': '\\', '/': '/', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }),
);

class Reader {
  readonly #text: string;
  readonly #maxDepth: number;
  readonly #lenient: boolean;
  #at: number;

  constructor(text: string, options: JsonReadOptions) {
    this.#text = text;
    this.#maxDepth = options.maxDepth ?? DEFAULT_MAX_DEPTH;
    this.#lenient = options.lenient ?? false;
    this.#at = text.charCodeAt(0) === 0xfeff ? 1 : 0;
  }

  document(): JsonValue {
    const value = this.#value(0);
    if (this.#peek() !== undefined) this.#expected('the end of the text');
    return value;
  }

  #value(depth: number): JsonValue {
    const first = this.#peek();
    if (first === '"') return this.#string();
    if (first === '{') return this.#object(depth + 1);
    if (first === '[') return this.#array(depth + 1);
    if (this.#lenient) return first === "'" ? this.#string() : scalarFromText(this.#token(BARE_WORD, 'a value'));
    if (first === 't') return this.#word('true', true);
    if (first === 'f') return this.#word('false', false);
    if (first === 'n') return this.#word('null', null);
    return new JsonNumber(this.#token(NUMBER, 'a value'));
  }

  #object(depth: number): JsonObject {
    const object: JsonObject = new Map();
    for (let more = this.#open(depth, '}'); more; more = this.#next('}')) {
      const key = this.#key();
      if (this.#peek() !== ':') this.#expected('":" after the key');
      this.#at++;
      object.set(key, this.#value(depth));
    }
    return object;
  }

  #array(depth: number): JsonValue[] {
    const array: JsonValue[] = [];
    for (let more = this.#open(depth, ']'); more; more = this.#next(']')) array.push(this.#value(depth));
    return array;
  }

  #open(depth: number, closer: string): boolean {
    if (depth > this.#maxDepth)
      this.#fail(`JSON is nested more than ${this.#maxDepth} levels deep (limits.nesting)`, true);
    this.#at++;
    return !this.#take(closer);
  }

  #next(closer: string): boolean {
    if (this.#take(',')) return !(this.#lenient && this.#take(closer));
    if (!this.#take(closer)) this.#expected(`"," or "${closer}"`);
    return false;
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  #key(): string {
    const first = this.#peek();
    if (first === '"' || (this.#lenient && first === "'")) return this.#string();
    return this.#lenient ? this.#token(BARE_WORD, 'a key') : this.#expected('a key in double quotes');
  }

  #string(): string {
    const text = this.#text;
    const quote = text.charCodeAt(this.#at);
    let result = '';
    let start = this.#at + 1;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === quote) {
        this.#at = at + 1;
        return result + text.slice(start, at);
      }
      if (code === 0x5c) {
        this.#at = at;
        result += text.slice(start, at) + this.#escape();
        start = this.#at;
        at = start - 1;
      } else if (code < 0x20 && !this.#lenient) {
        this.#at = at;
        this.#fail('a control character in a string must be escaped');
      }
    }
    this.#at = text.length;
    return this.#expected('the closing quote of a string');
  }

  #escape(): string {
    const letter = this.#text.charAt(this.#at + 1);
    if (letter === 'u') {
      const digits = this.#text.slice(this.#at + 2, this.#at + 6);
      if (!HEX_UNIT.test(digits)) this.#fail('\\u must be followed by four hexadecimal digits');
      this.#at += 6;
      return String.fromCharCode(Number.parseInt(digits, 16));
    }
    const character = ESCAPES.get(letter) ?? (this.#lenient && letter === "'" ? letter : undefined);
    if (character === undefined) this.#fail('a backslash in a string must start an escape');
    this.#at += 2;
    return character;
  }

  #word(word: string, value: JsonValue): JsonValue {
    if (!this.#text.startsWith(word, this.#at)) this.#expected('a value');
    this.#at += word.length;
    return value;
  }

  #token(pattern: RegExp, what: string): string {
    const start = this.#at;
    pattern.lastIndex = start;
    if (!pattern.test(this.#text)) this.#expected(what);
    this.#at = pattern.lastIndex;
    return this.#text.slice(start, this.#at);
  }

  /** Skips white space and gives the next character without taking it. */
  #peek(): string | undefined {
    const text = this.#text;
    while (this.#at < text.length) {
      const code = text.charCodeAt(this.#at);
      if (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) this.#at++;
      else if (code === 0x2f && this.#lenient) this.#token(COMMENT, 'a comment');
      else return text[this.#at];
    }
    return undefined;
  }

  #expected(what: string): never {
    const found = this.#text.codePointAt(this.#at);
    const actual = found === undefined ? 'the text ended' : `found ${JSON.stringify(String.fromCodePoint(found))}`;
    return this.#fail(`expected ${what} but ${actual}`);
  }

  #fail(reason: string, tooDeep = false): never {
    let line = 1;
    let lineStart = 0;
    for (let at = this.#text.indexOf('\n'); at >= 0 && at < this.#at; at = this.#text.indexOf('\n', at + 1)) {
      line++;
      lineStart = at + 1;
    }
    throw new JsonError(reason, line, this.#at - lineStart + 1, tooDeep);
  }
}
