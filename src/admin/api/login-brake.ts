const FREE_FAILURES = 5;
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;
const FORGET_AFTER_MS = 15 * 60_000;
const MAX_KEYS = 10_000;

/** After a few failures in a row, a caller must wait before each further attempt, twice as long each time. */
export class LoginBrake {
  readonly #failures = new Map<string, { count: number; lastAt: number }>();

  /** How many ms must pass before the next attempt. */
  waitOf(key: string, now: number): number {
    const failures = this.#failures.get(key);
    if (!failures || failures.count < FREE_FAILURES) return 0;
    const wait = Math.min(FIRST_WAIT_MS * 2 ** (failures.count - FREE_FAILURES), LONGEST_WAIT_MS);
    return Math.max(failures.lastAt + wait - now, 0);
  }

  fail(key: string, now: number): void {
    const earlier = this.#failures.get(key);
    const count = earlier && now - earlier.lastAt < FORGET_AFTER_MS ? earlier.count + 1 : 1;
    this.#failures.delete(key);
    this.#failures.set(key, { count, lastAt: now });
    if (this.#failures.size > MAX_KEYS) this.#failures.delete(this.#failures.keys().next().value!);
  }

  succeed(key: string): void {
    this.#failures.delete(key);
  }
}
