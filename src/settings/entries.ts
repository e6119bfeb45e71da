import type { Position } from '../diagnostics/problems.ts';
import type { Scalar } from './spec.ts';

/** A setting as one of the files gives it, before placeholders and types. */
export interface Entry {
  readonly value: Scalar | readonly Scalar[];
  readonly at: Position;
  /** The tables of an array of tables. */
  readonly rows?: Table[];
  /** Set once a key has claimed it; what is left unclaimed is reported. */
  used?: boolean;
}

/** Entries by their flattened, dotted name. */
export interface Table {
  readonly at: Position;
  readonly entries: Map<string, Entry>;
}

export function newTable(at: Position): Table {
  return { at, entries: new Map() };
}
