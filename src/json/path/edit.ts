import type { JsonValue } from '../value.ts';
import type { JsonLocation } from './steps.ts';

// These change the value that was searched, so search a `cloneJson` of a document's value. The root has no place
// to change; callers test `JsonPath.isRoot`.

export function setAt({ parent, key }: JsonLocation, value: JsonValue): void {
  if (parent instanceof Map) parent.set(String(key), value);
  else if (parent) parent[Number(key)] = value;
}

/** All at once, because taking one item out of an array moves the others. */
export function removeAt(locations: readonly JsonLocation[]): void {
  const removed = new Map<JsonValue[], Set<string | number>>();
  for (const { parent, key } of locations) {
    if (parent instanceof Map) parent.delete(String(key));
    else if (parent) removed.set(parent, (removed.get(parent) ?? new Set()).add(key));
  }
  for (const [array, positions] of removed) {
    let kept = 0;
    for (const [position, item] of array.entries()) if (!positions.has(position)) array[kept++] = item;
    array.length = kept;
  }
}

/** The key keeps its position, and replaces any other of the new name. */
export function renameAt({ parent, key }: JsonLocation, name: string): void {
  if (!(parent instanceof Map) || key === name || !parent.has(String(key))) return;
  const members = [...parent];
  parent.clear();
  for (const [other, value] of members) if (other !== name) parent.set(other === key ? name : other, value);
}
