/** A body of this size waits for its turn. */
export const LARGE_BYTES: number = 256 * 1024;
const BYTES_PER_TURN = 1024 * 1024;

/** Bounds the bytes of all the bodies that are being held for parsing (`limits.held_bytes`). */
export class BodyBudget {
  readonly #limit: number;
  /** In order of arrival, with the bytes that each holds. */
  readonly #holders = new Map<object, number>();
  readonly #waiting = new Map<object, () => void>();
  readonly #queue: { readonly bytes: number; resume(): void }[] = [];
  readonly #excused = new WeakSet<object>();
  #held = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Counts bytes that were read. Returns a promise when the holder should wait before it reads more. */
  take(holder: object, bytes: number): Promise<void> | undefined {
    const before = this.#holders.get(holder) ?? 0;
    this.#holders.set(holder, before + bytes);
    this.#held += bytes;
    if (!this.#mayRead(holder)) return new Promise((resume) => this.#waiting.set(holder, resume));
    const becomesLarge = before < LARGE_BYTES && before + bytes >= LARGE_BYTES;
    return becomesLarge && !this.#excused.has(holder) ? this.waitForTurn(BYTES_PER_TURN / 2) : undefined;
  }

  /** For a holder whose body had its turn before anything was read. */
  excuse(holder: object): void {
    this.#excused.add(holder);
  }

  release(holder: object): void {
    this.#held -= this.#holders.get(holder) ?? 0;
    this.#holders.delete(holder);
    for (const [waiter, resume] of this.#waiting) {
      if (waiter !== holder && !this.#mayRead(waiter)) continue;
      this.#waiting.delete(waiter);
      resume();
    }
  }

  /**
   * Only a few large bodies are let in at each turn of the event loop. Otherwise a burst is read and mediated whole,
   * and all of it is in memory, before any reply or small request is looked at. A slow sender holds up nobody.
   */
  waitForTurn(bytes: number): Promise<void> {
    return new Promise((resume) => {
      if (this.#queue.push({ bytes, resume }) === 1) setImmediate(this.#letSomeIn);
    });
  }

  readonly #letSomeIn = (): void => {
    let room = BYTES_PER_TURN;
    do {
      const { bytes, resume } = this.#queue.shift()!;
      room -= bytes;
      resume();
    } while (this.#queue[0] && this.#queue[0].bytes <= room);
    if (this.#queue.length > 0) setImmediate(this.#letSomeIn);
  };

  /** The oldest holder always may, or half-read bodies could wait on each other for ever. */
  #mayRead(holder: object): boolean {
    return this.#held <= this.#limit || this.#holders.keys().next().value === holder;
  }
}
