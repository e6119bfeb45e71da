/** Something with a deadline, which it moves often. */
export interface Watched {
  /** From `deadlineIn`, or `NEVER`. */
  deadline: number;
  /** The watchdog's own note of where it keeps this; -1 when it does not. */
  slot: number;
  expire(): void;
}

export const NEVER = 2 ** 30 - 1;

// One timer serves all connections, so that moving a deadline is one addition. Time is counted in ticks of that timer:
// an event loop that was held up does not then blame its peers for the silence.
const TICK_MS = 200;
// Not a Set: with an entry added and removed for each request, its outgrown tables keep dead requests from being collected.
const watched: Watched[] = [];
let ticks = 0;
let timer: NodeJS.Timeout | undefined;

/** A deadline that passes after `ms`, and at most two ticks later. Zero means none. */
export function deadlineIn(ms: number): number {
  return ms > 0 ? Math.min(NEVER, ticks + Math.ceil(ms / TICK_MS) + 1) : NEVER;
}

export function hasPassed(deadline: number): boolean {
  return deadline <= ticks;
}

export function watch(item: Watched): void {
  item.slot = watched.push(item) - 1;
  timer ??= setInterval(tick, TICK_MS).unref();
}

export function unwatch(item: Watched): void {
  if (item.slot < 0) return;
  const last = watched.pop()!;
  if (last !== item) watched[item.slot] = last;
  last.slot = item.slot;
  item.slot = -1;
}

function tick(): void {
  ticks++;
  for (const item of watched.filter(({ deadline }) => hasPassed(deadline))) {
    if (item.slot < 0 || !hasPassed(item.deadline)) continue;
    item.deadline = NEVER;
    item.expire();
  }
  if (watched.length > 0) return;
  clearInterval(timer);
  timer = undefined;
}
