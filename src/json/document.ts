import { DEFAULT_MAX_DEPTH, parseJson } from './reader.ts';
import { scanJson } from './scanner.ts';
import { JsonSlice } from './slice.ts';
import type { JsonValue } from './value.ts';
import { writeJson, writeJsonBytes } from './writer.ts';

/**
 * An immutable JSON text, held in the form that it came in; the other forms are made on first use.
 * Making one checks nothing: `validate`, `value` and `select` throw a JsonError when it is malformed.
 */
export class JsonDocument {
  readonly #maxDepth: number;
  #bytes: Buffer | undefined;
  #text: string | undefined;
  #value: JsonValue | undefined;
  #root: JsonSlice | undefined;

  private constructor(maxDepth: number) {
    this.#maxDepth = maxDepth;
  }

  static fromBytes(utf8: Buffer, maxDepth: number = DEFAULT_MAX_DEPTH): JsonDocument {
    const document = new JsonDocument(maxDepth);
    document.#bytes = utf8;
    return document;
  }

  static fromText(text: string, maxDepth: number = DEFAULT_MAX_DEPTH): JsonDocument {
    const document = new JsonDocument(maxDepth);
    document.#text = text;
    return document;
  }

  /** The value must not be changed afterwards. */
  static fromValue(value: JsonValue): JsonDocument {
    const document = new JsonDocument(Number.POSITIVE_INFINITY);
    document.#value = value;
    return document;
  }

  get bytes(): Buffer {
    this.#bytes ??= this.#text === undefined ? writeJsonBytes(this.value) : Buffer.from(this.#text);
    return this.#bytes;
  }

  get text(): string {
    this.#text ??= this.#bytes ? this.#bytes.toString().replace(/^\ufeff/, '') : writeJson(this.value);
    return this.#text;
  }

  /** Shared with every other reader: `cloneJson` it before an edit. */
  get value(): JsonValue {
    if (this.#value === undefined) this.#value = parseJson(this.#text ?? this.bytes, { maxDepth: this.#maxDepth });
    return this.#value;
  }

  validate(): void {
    this.select([]);
  }

  /** Follows keys and positions (from 0) without building values, unless they have been built already. */
  select(steps: readonly (string | number)[]): JsonSlice | JsonValue | undefined {
    let slice = this.#scanned();
    if (!slice) return descend(this.value, steps);
    for (let i = 0; slice && i < steps.length; i++) {
      const step = steps[i]!;
      slice = typeof step === 'string' ? slice.member(step) : slice.item(step);
    }
    return slice;
  }

  #scanned(): JsonSlice | undefined {
    if (this.#root || this.#value !== undefined) return this.#root;
    const index = scanJson(this.bytes, this.#maxDepth);
    this.#root = index && new JsonSlice(this.bytes, index, index.start, 0);
    return this.#root;
  }
}

function descend(root: JsonValue, steps: readonly (string | number)[]): JsonValue | undefined {
  let value: JsonValue | undefined = root;
  for (const step of steps) {
    if (typeof step === 'string') value = value instanceof Map ? value.get(step) : undefined;
    else value = Array.isArray(value) ? value[step] : undefined;
  }
  return value;
}
