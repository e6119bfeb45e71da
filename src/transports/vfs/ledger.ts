import type { DurableValues } from '../../engine/state.ts';
import type { Outcome } from './disposal.ts';

/** A file that has been mediated and is still in its source. */
export interface LedgerEntry {
  readonly format: 1;
  readonly service: string;
  readonly url: string;
  /** See `versionOf`. */
  readonly version: string;
  readonly outcome: Outcome;
  /** Nothing more is to be done: the source is read-only. */
  readonly settled: boolean;
  /** Its line in the failed-records file. */
  readonly line?: string;
}

/**
 * Remembers, across restarts, which files must not be mediated again. Upstream's failed-records file cannot do that
 * alone: it holds bare names, so it would stop a file of the same name in another folder, or a later one in the same.
 */
export class Ledger {
  readonly #values: DurableValues;
  readonly #entries = new Map<string, LedgerEntry>();
  #loading: Promise<void> | undefined;

  constructor(values: DurableValues) {
    this.#values = values;
  }

  /** Reads the store anew: in a cluster, another node may have been polling. */
  load(): Promise<void> {
    this.#loading ??= this.#read().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  get all(): LedgerEntry[] {
    return [...this.#entries.values()];
  }

  get(service: string, url: string): LedgerEntry | undefined {
    return this.#entries.size === 0 ? undefined : this.#entries.get(keyOf({ service, url }));
  }

  /** Holds for this process even when it cannot be stored. */
  async set(entry: LedgerEntry): Promise<void> {
    this.#entries.set(keyOf(entry), entry);
    await this.#values.set(keyOf(entry), Buffer.from(JSON.stringify(entry)));
  }

  async delete(entry: LedgerEntry): Promise<void> {
    this.#entries.delete(keyOf(entry));
    await this.#values.delete(keyOf(entry));
  }

  async #read(): Promise<void> {
    for (const key of await this.#values.keys()) {
      const stored = await this.#values.get(key);
      if (stored) this.#entries.set(key, JSON.parse(stored.toString()));
    }
  }
}

function keyOf({ service, url }: Pick<LedgerEntry, 'service' | 'url'>): string {
  return `${service} ${url}`;
}
