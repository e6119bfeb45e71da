/** Bounds the bytes of all the bodies that are being held for parsing (`limits.held_bytes`). */
export class BodyBudget {
  readonly #limit: number;
  /** In order of arrival, with the bytes that each holds. */
  readonly #holders = new Map<object, number>();
  readonly #waiting = new Map<object, () => void>();
  #held = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Counts bytes that were read. Returns a promise when the holder should wait before it reads more. */
  take(holder: object, bytes: number): Promise<void> | undefined {
    this.#holders.set(holder, (this.#holders.get(holder) ?? 0) + bytes);
    this.#held += bytes;
    return this.#mayRead(holder) ? undefined : new Promise((resume) => this.#waiting.set(holder, resume));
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

  /** The oldest holder always may, or half-read bodies could wait on each other for ever. */
  #mayRead(holder: object): boolean {
    return this.#held <= this.#limit || this.#holders.keys().next().value === holder;
  }
}
