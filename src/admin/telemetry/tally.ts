/** What one service, sequence, endpoint or mediator has done. Plain data, which crosses between workers. */
export interface Tally {
  /** The element of its artifact, such as `api`. */
  readonly type: string;
  readonly name: string;
  /** Set for one mediator of that artifact. */
  readonly mediator?: { readonly element: string; readonly line: number; readonly column: number };
  /** Counted as they begin. */
  requests: number;
  /** Those that met a fault, handled or not. */
  errors: number;
  /** In milliseconds, over those that have ended. */
  totalTime: number;
  maxTime: number;
  /** Upper bounds in milliseconds. */
  readonly bounds: readonly number[];
  /** How many ended within each bound and not the one before; the last is for those past them all. */
  readonly buckets: number[];
}

/** Close enough together for percentiles. */
const BOUNDS = [0.1, 1, 10, 100, 1000, 10_000].flatMap((decade) => [1, 1.5, 2.5, 4, 6].map((step) => step * decade));

export function newTally(
  identity: Pick<Tally, 'type' | 'name' | 'mediator'>,
  moreBounds: readonly number[] = [],
): Tally {
  const bounds = moreBounds.length ? [...new Set([...BOUNDS, ...moreBounds])].sort((a, b) => a - b) : BOUNDS;
  const buckets = new Array<number>(bounds.length + 1).fill(0);
  return { ...identity, requests: 0, errors: 0, totalTime: 0, maxTime: 0, bounds, buckets };
}

export function recordEnd(tally: Tally, time: number, hasFailed: boolean): void {
  const { bounds } = tally;
  let index = 0;
  while (index < bounds.length && time > bounds[index]!) index++;
  tally.buckets[index]!++;
  tally.totalTime += time;
  if (time > tally.maxTime) tally.maxTime = time;
  if (hasFailed) tally.errors++;
}

/** Adds `more` to `all`, by key. */
export function addTallies(all: Map<string, Tally>, more: ReadonlyMap<string, Tally>): void {
  for (const [key, tally] of more) {
    const sum = all.get(key);
    if (!sum) {
      all.set(key, { ...tally, buckets: [...tally.buckets] });
      continue;
    }
    sum.requests += tally.requests;
    sum.errors += tally.errors;
    sum.totalTime += tally.totalTime;
    sum.maxTime = Math.max(sum.maxTime, tally.maxTime);
    for (const [index, count] of tally.buckets.entries()) sum.buckets[index] = (sum.buckets[index] ?? 0) + count;
  }
}

/** How many have ended, within `bound` milliseconds if that is given. It must be one of the tally's bounds. */
export function endedWithin({ bounds, buckets }: Tally, bound: number = Number.POSITIVE_INFINITY): number {
  const isWithin = (index: number): boolean => (bounds[index] ?? Number.POSITIVE_INFINITY) <= bound;
  return buckets.reduce((sum, count, index) => (isWithin(index) ? sum + count : sum), 0);
}

/** An estimate, as if times were spread evenly within each bucket. `share` is from 0 to 1. */
export function percentile(tally: Tally, share: number): number {
  let rank = share * endedWithin(tally);
  for (const [index, count] of tally.buckets.entries()) {
    if (count > 0 && rank <= count) {
      const lower = tally.bounds[index - 1] ?? 0;
      const upper = Math.min(tally.bounds[index] ?? tally.maxTime, tally.maxTime);
      return lower + ((upper - lower) * rank) / count;
    }
    rank -= count;
  }
  return 0;
}
