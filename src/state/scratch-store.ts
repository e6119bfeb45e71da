import { EmbeddedStore } from './embedded-store.ts';
import type { QueueAddress, QueueStore } from './store.ts';

const MAX_VALUES = 100_000;

/** For an offline run: it starts empty, and even what is durable stays in memory. */
export class ScratchStore extends EmbeddedStore {
  readonly #values = new Map<string, Map<string, Buffer>>();

  override getValue(name: string, key: string): Buffer | undefined {
    return this.#values.get(name)?.get(key);
  }

  override setValue(name: string, key: string, value: Buffer): void {
    const values = this.#values.get(name) ?? new Map<string, Buffer>();
    this.#values.set(name, values.set(key, value));
    if (values.size > MAX_VALUES) values.delete(values.keys().next().value!);
  }

  override deleteValue(name: string, key: string): void {
    this.#values.get(name)?.delete(key);
  }

  override valueKeys(name: string): string[] {
    return [...(this.#values.get(name)?.keys() ?? [])];
  }

  protected override holderOf(queue: QueueAddress): QueueStore {
    return super.holderOf({ ...queue, durable: false });
  }
}
