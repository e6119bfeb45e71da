import type { JsonObject, JsonValue } from '../value.ts';
import type { PathFunction } from './functions.ts';

/** One evaluation. `context` is whatever a host language gives the expressions that it embeds in a path. */
export interface Scope<C> {
  readonly root: JsonValue;
  readonly context: C;
}

/** A value inside a path; undefined when it is a path that finds nothing. */
export type Operand<C> = (current: JsonValue, scope: Scope<C>) => JsonValue | undefined;
export type Test<C> = (current: JsonValue, scope: Scope<C>) => boolean;

export type Step<C> =
  | { readonly kind: 'keys'; readonly keys: readonly string[] }
  | { readonly kind: 'positions'; readonly positions: readonly number[] }
  | { readonly kind: 'slice'; readonly from: number | undefined; readonly to: number | undefined }
  | { readonly kind: 'wildcard' }
  | { readonly kind: 'scan' }
  | { readonly kind: 'filter'; readonly test: Test<C> }
  | { readonly kind: 'function'; readonly apply: PathFunction; readonly parameters: readonly Operand<C>[] }
  /** A host language's subscript, known only when it is evaluated. */
  | { readonly kind: 'computed'; readonly isDefinite: boolean; readonly resolve: (context: C) => Step<C> };

/** Where a match is. There is no parent for the root, nor for a value that a function made. */
export interface JsonLocation {
  readonly value: JsonValue;
  readonly parent: JsonObject | JsonValue[] | undefined;
  readonly key: string | number;
}

export class JsonPathError extends Error {
  override readonly name = 'JsonPathError';
}
