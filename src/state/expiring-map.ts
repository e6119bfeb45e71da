export interface Expiring {
  /** On the clock of `performance.now()`, which a change of the system time does not move. */
  expiresAt: number;
  /** What the entry counts for in `shrinkTo`. */
  readonly bytes?: number;
}

/** A map that hides entries past their time. It keeps them oldest first. */
export class ExpiringMap<V extends Expiring> {
  readonly #entries = new Map<string, V>();
  #bytes = 0;

  get size(): number {
    return this.#entries.size;
  }

  get(key: string): V | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > performance.now() ? entry : undefined;
  }

  set(key: string, entry: V): void {
    this.delete(key);
    this.#entries.set(key, entry);
    this.#bytes += entry.bytes ?? 0;
  }

  delete(key: string): void {
    this.#bytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }

  dropExpired(): void {
    const now = performance.now();
    for (const [key, { expiresAt }] of this.#entries) if (expiresAt <= now) this.delete(key);
  }

  /** Drops the oldest entries until the rest fit. */
  shrinkTo(maxEntries: number, maxBytes: number): void {
    if (this.size <= maxEntries && this.#bytes <= maxBytes) return;
    // Finding a Map's first entry gets slower with each deletion, so make some room ahead.
    let spare = Math.floor(this.size / 128);
    for (const key of this.#entries.keys()) {
      if (this.size <= maxEntries && this.#bytes <= maxBytes && spare-- <= 0) return;
      this.delete(key);
    }
  }
}
