import type { JsonDocument } from './document.ts';
import { JsonSlice } from './slice.ts';
import type { JsonValue } from './value.ts';

/** A value for one pass from start to end. It is never whole in memory, which spares the collector. */
export type JsonOutline = JsonValue | Map<string, JsonOutline> | LongArray;

/** Anything shorter is read at once. */
const LONG_BYTES = 16 * 1024;

/** An array whose items are read as they are come to. */
export class LongArray {
  readonly #slice: JsonSlice;

  constructor(slice: JsonSlice) {
    this.#slice = slice;
  }

  *[Symbol.iterator](): Iterator<JsonOutline> {
    for (const [, item] of this.#slice.parts()) yield outlineOfSlice(item);
  }
}

export function isAnyArray(value: JsonOutline): value is JsonValue[] | LongArray {
  return Array.isArray(value) || value instanceof LongArray;
}

export function outlineOf(document: JsonDocument): JsonOutline {
  const root = document.select([])!;
  return root instanceof JsonSlice ? outlineOfSlice(root) : root;
}

function outlineOfSlice(slice: JsonSlice): JsonOutline {
  if (!slice.isContainer || slice.byteLength < LONG_BYTES) return slice.value;
  if (slice.isArray) return new LongArray(slice);
  return new Map(Array.from(slice.parts(), ([key, member]) => [key, outlineOfSlice(member)]));
}
