import { JsonDocument } from '../json/document.ts';
import {
  compileJsonPath,
  type JsonPath,
  type JsonSelection,
  selectionText,
  selectionValue,
} from '../json/path/json-path.ts';
import { JsonSlice } from '../json/slice.ts';
import type { JsonValue } from '../json/value.ts';
import { jsonOfProperty } from '../message/conversion/property-json.ts';
import type { Message } from '../message/message.ts';
import { getProperty, type ReadableScope } from '../message/scopes.ts';
import type { PropertyValue } from '../message/values.ts';
import { memoize } from '../platform/memoize.ts';
import { compileQuoting } from './embedded.ts';
import type { Expression } from './expression.ts';

const SCOPES: Readonly<Record<string, ReadableScope>> = {
  ctx: 'default',
  trp: 'transport',
  axis2: 'axis2',
  func: 'func',
};
const PROPERTY = /^\$(ctx|trp|axis2|func):([^.[]+)/;
/** Not a count in a pattern, such as `{2}`, nor an object in a filter. */
const PLACEHOLDER = /(?<!\\[pPx])\{(?!\d+\})([^\s{}"',<>\]][^\s{}",<>\]]*)\}/g;

export class JsonEval implements Expression {
  readonly language = 'json-eval';
  readonly source: string;
  readonly readsPayload: boolean;
  /** The property that holds the JSON, when that is not the payload. */
  readonly property: { readonly scope: ReadableScope; readonly name: string } | undefined;
  /** The path for a message, once its `{…}` parts are filled in. */
  readonly path: (message: Message) => JsonPath;

  /** `text` is what stands inside `json-eval(…)`; `compileNested` serves its `{…}` parts. */
  constructor(text: string, compileNested: (text: string) => Expression) {
    const found = PROPERTY.exec(text);
    const written = found ? `$${text.slice(found[0].length)}` : text;
    const parts = written.split(PLACEHOLDER).map((part, i) => (i % 2 === 1 ? compileNested(part) : part));
    const fixed = parts.length === 1 ? compileJsonPath(written) : undefined;
    this.source = `json-eval(${text})`;
    this.property = found ? { scope: SCOPES[found[1]!]!, name: found[2]! } : undefined;
    this.readsPayload = !found || parts.some((part) => typeof part !== 'string' && part.readsPayload);
    this.path = fixed ? () => fixed : dynamicPath(parts);
  }

  /** The result, perhaps still as bytes of the payload; undefined when the path is not found. */
  select(message: Message): JsonSelection | undefined {
    const document = this.#document(message);
    return document && this.path(message).select(document);
  }

  text(message: Message): string {
    const document = this.#document(message);
    if (!document) return '';
    const path = this.path(message);
    if (path.isRoot) return document.text;
    const selection = path.select(document);
    return selection === undefined ? '' : selectionText(selection);
  }

  test(message: Message): boolean {
    return this.text(message).toLowerCase() === 'true';
  }

  value(message: Message): PropertyValue | undefined {
    const selection = this.select(message);
    if (selection instanceof JsonSlice) {
      // A copy, so that a small property does not keep a large payload alive.
      return JsonDocument.fromBytes(Buffer.from(selection.compactBytes), Number.POSITIVE_INFINITY);
    }
    return selection === undefined ? undefined : JsonDocument.fromValue(selection);
  }

  json(message: Message): JsonValue | undefined {
    const selection = this.select(message);
    return selection === undefined ? undefined : selectionValue(selection);
  }

  #document(message: Message): JsonDocument | undefined {
    if (!this.property) return message.json;
    const value = getProperty(message, this.property.scope, this.property.name);
    return value === undefined ? undefined : jsonOfProperty(value, message.readOptions.jsonXml);
  }
}

/** A value that lands between quotes is escaped, so that it cannot add to a filter. */
function dynamicPath(parts: readonly (string | Expression)[]): (message: Message) => JsonPath {
  const compile = memoize(compileJsonPath);
  const source = compileQuoting(parts, (value, isQuoted) => (isQuoted ? value.replace(/['"\\]/g, '\\$&') : value));
  return (message) => compile(source(message));
}
