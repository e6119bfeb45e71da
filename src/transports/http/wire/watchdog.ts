/** Something with a deadline, which it moves often. */
export interface Watched {
  /** From `deadlineIn`, or `NEVER`. */
  deadline: number;
  expire(): void;
}

export const NEVER = 2 ** 30 - 1;

// One timer serves all connections, so that moving a deadline is one addition. Time is counted in ticks of that timer:
// an event loop that was held up does not then blame its peers for the silence.
const TICK_MS = 200;
const watched = new Set<Watched>();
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
  watched.add(item);
  timer ??= setInterval(tick, TICK_MS).unref();
}

export function unwatch(item: Watched): void {
  watched.delete(item);
}

function tick(): void {
  ticks++;
  for (const item of watched) {
    if (!hasPassed(item.deadline)) continue;
    item.deadline = NEVER;
    item.expire();
  }
  if (watched.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}
