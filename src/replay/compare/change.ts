/** One way in which a message differs. An added part has no `before`, and a removed one no `after`. */
export interface Change {
  /** Such as `status`, `header ETag`, `$.items[0].price` or `/order/@id`. */
  readonly path: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export type Note = (path: string, before: string | undefined, after: string | undefined) => void;

export type Pair<T> = [index: number, before: T | undefined, after: T | undefined];

/** Pairs the items that differ. Equal ends are set aside first, so that one inserted item is one change. */
export function alignLists<T>(before: readonly T[], after: readonly T[], equals: (a: T, b: T) => boolean): Pair<T>[] {
  let [beforeEnd, afterEnd, start] = [before.length, after.length, 0];
  if (beforeEnd !== afterEnd) {
    while (start < Math.min(beforeEnd, afterEnd) && equals(before[start]!, after[start]!)) start++;
    while (start < Math.min(beforeEnd, afterEnd) && equals(before[beforeEnd - 1]!, after[afterEnd - 1]!)) {
      beforeEnd--;
      afterEnd--;
    }
  }
  const pairs: Pair<T>[] = [];
  for (let i = start; i < Math.max(beforeEnd, afterEnd); i++) {
    pairs.push([i, i < beforeEnd ? before[i] : undefined, i < afterEnd ? after[i] : undefined]);
  }
  return pairs;
}

export function groupBy<T, V>(items: Iterable<T>, entry: (item: T) => [key: string, value: V]): Map<string, V[]> {
  const groups = new Map<string, V[]>();
  for (const item of items) {
    const [key, value] = entry(item);
    if (groups.has(key)) groups.get(key)!.push(value);
    else groups.set(key, [value]);
  }
  return groups;
}

export function keysOfBoth<K>(before: ReadonlyMap<K, unknown>, after: ReadonlyMap<K, unknown>): Set<K> {
  return new Set([...before.keys(), ...after.keys()]);
}
