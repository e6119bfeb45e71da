import type { Log } from '../diagnostics/log.ts';
import type { Cache, DurableValues, Eventually, Lease, Queue, RateRule, Slot, State } from '../engine/state.ts';
import { clusterSection } from '../settings/sections/cluster.ts';
import type { Settings } from '../settings/settings.ts';
import { Claims } from './claims.ts';
import { EmbeddedStore } from './embedded-store.ts';
import { runExclusively } from './exclusive-work.ts';
import { lazyStore } from './lazy-store.ts';
import { reportingOutages } from './outage.ts';
import { ScratchStore } from './scratch-store.ts';
import { type ClusterOptions, digest, type Store } from './store.ts';

const DEFAULT_CACHE_ENTRIES = 100_000;
const LOCAL_RETRY_MS = 100;
const LONGEST_KEY = 200;

/**
 * The state that `[cluster] url` asks for. Nothing is loaded, opened or connected to before its first use.
 * A worker passes its primary's store as `embedded`.
 */
export function openState(settings: Settings, parentLog: Log, embedded?: Store): State {
  const log = parentLog.category('state');
  const { url, ...options } = settings.section(clusterSection);
  if (!url) return new StoreState(embedded ?? new EmbeddedStore(settings), undefined, log);
  const store = lazyStore(() => openClusterStore({ url, ...options }));
  return new StoreState(reportingOutages(store, url, log), options.leaseTime, log);
}

/** The state of a runtime that only checks or runs offline: it touches neither `data/` nor the cluster's store. */
export function openScratchState(settings: Settings, log: Log): State {
  return new StoreState(new ScratchStore(settings), undefined, log.category('state'));
}

async function openClusterStore(options: ClusterOptions): Promise<Store> {
  return options.url.startsWith('redis')
    ? (await import('./redis-store.ts')).openRedisStore(options)
    : (await import('./postgres-store.ts')).openPostgresStore(options);
}

class StoreState implements State {
  readonly #store: Store;
  readonly #claims: Claims;
  readonly #retryTime: number;
  readonly #log: Log;
  readonly #contests = new Set<() => Promise<void>>();

  constructor(store: Store, leaseTime: number | undefined, log: Log) {
    this.#store = store;
    this.#claims = new Claims(store, leaseTime);
    this.#retryTime = leaseTime ? Math.min(1000, leaseTime / 4) : LOCAL_RETRY_MS;
    this.#log = log;
  }

  admit(key: string, rule: RateRule): Eventually<boolean> {
    return rule.maximum > 0 && this.#store.admit(shortened(key), rule);
  }

  takeSlot(key: string, limit: number): Eventually<Slot | undefined> {
    return this.#claims.takeSlot(key, limit);
  }

  setIfAbsent(key: string, lifetime: number): Eventually<boolean> {
    return this.#store.setIfAbsent(shortened(key), wholeMilliseconds(lifetime));
  }

  cache(name: string, options?: { readonly maxEntries?: number }): Cache {
    const [store, address] = [
      this.#store,
      { name, maxEntries: Math.max(1, options?.maxEntries ?? DEFAULT_CACHE_ENTRIES) },
    ];
    return {
      get: (key) => store.getCached(address, shortened(key)),
      set: (key, value, lifetime) => store.setCached(address, shortened(key), value, wholeMilliseconds(lifetime)),
      delete: (key) => store.deleteCached(address, shortened(key)),
      clear: () => store.clearCache(address),
    };
  }

  values(name: string): DurableValues {
    const store = this.#store;
    return {
      get: async (key) => store.getValue(name, key),
      set: async (key, value) => store.setValue(name, key, value),
      delete: async (key) => store.deleteValue(name, key),
      keys: async () => store.valueKeys(name),
    };
  }

  queue(name: string, { durable }: { readonly durable: boolean }): Queue {
    const [store, address] = [this.#store, { name, durable }];
    return {
      push: async (value) => store.push(address, value),
      peek: async (limit = 1, after = 0) => (limit < 1 ? [] : store.peek(address, Math.min(limit, 2 ** 31 - 1), after)),
      acknowledge: async (id) => store.acknowledge(address, id),
      size: async () => store.queueSize(address),
      clear: async () => store.clearQueue(address),
    };
  }

  takeLease(name: string): Promise<Lease | undefined> {
    return this.#claims.takeLease(name);
  }

  runExclusively(name: string, work: (signal: AbortSignal) => Eventually<void>): { stop(): Promise<void> } {
    const stopper = new AbortController();
    const takeLease = (): Promise<Lease | undefined> => this.takeLease(name);
    const done = runExclusively({ name, work, takeLease, log: this.#log, retryTime: this.#retryTime }, stopper.signal);
    const stop = (): Promise<void> => {
      this.#contests.delete(stop);
      stopper.abort();
      return done;
    };
    this.#contests.add(stop);
    return { stop };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#contests].map((stop) => stop()));
    await this.#claims.close();
    await this.#store.close();
  }
}

/** Keys can come from callers, and must not cost memory in proportion to their length. */
function shortened(key: string): string {
  return key.length > LONGEST_KEY ? digest(key) : key;
}

const CENTURY_MS = 100 * 365 * 86_400_000;

function wholeMilliseconds(lifetime: number): number {
  return Math.min(Math.max(1, Math.ceil(lifetime)), CENTURY_MS);
}
