/** Lets a fixed number of tasks run at once. The others start in the order in which they came. */
export class Slots {
  readonly #size: number;
  readonly #maxWaiting: number;
  readonly #waiting: (() => void)[] = [];
  #taken = 0;

  constructor(size: number, maxWaiting = 10_000) {
    this.#size = size;
    this.#maxWaiting = maxWaiting;
  }

  get idle(): boolean {
    return this.#taken === 0;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#taken < this.#size) this.#taken++;
    else if (this.#waiting.length >= this.#maxWaiting)
      throw new Error(`${this.#maxWaiting} others are waiting already`);
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#taken--;
    }
  }
}

/** Runs tasks with the same key one after another. */
export class Turns {
  readonly #byKey = new Map<string, Slots>();

  async run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const slots = this.#byKey.get(key) ?? new Slots(1);
    this.#byKey.set(key, slots);
    try {
      return await slots.run(task);
    } finally {
      if (slots.idle) this.#byKey.delete(key);
    }
  }
}
