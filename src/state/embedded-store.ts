import type { Eventually, QueueItem, RateRule } from '../engine/state.ts';
import { limitsSection } from '../settings/sections/limits.ts';
import type { Settings } from '../settings/settings.ts';
import { type Expiring, ExpiringMap } from './expiring-map.ts';
import { lazyStore } from './lazy-store.ts';
import { ENTRY_OVERHEAD, MemoryQueues, ownCopy } from './memory-queues.ts';
import type { CacheAddress, Claim, QueueAddress, QueueStore, Store } from './store.ts';

const MAX_WINDOWS = 100_000;
const MAX_MARKS = 1_000_000;
const SWEEP_MS = 30_000;

/** State in this process's memory, and in lmdb under `data/state/` for what is durable. */
export class EmbeddedStore implements Store {
  readonly #windows = new ExpiringMap<Expiring & { count: number }>();
  readonly #marks = new ExpiringMap<Expiring>();
  readonly #holders = new Map<string, Set<string>>();
  readonly #caches = new Map<string, ExpiringMap<Expiring & { value: Buffer }>>();
  readonly #cacheBytes: number;
  readonly #memoryQueues: MemoryQueues;
  readonly #disk: Store;
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();

  constructor(settings: Settings) {
    const { cacheBytes, queueBytes } = settings.section(limitsSection);
    this.#cacheBytes = cacheBytes;
    this.#memoryQueues = new MemoryQueues(queueBytes);
    const folder = settings.resolvePath('data/state');
    this.#disk = lazyStore(async () => new (await import('./lmdb-store.ts')).LmdbStore(folder));
  }

  admit(key: string, { maximum, unitTime, prohibitTime }: RateRule): boolean {
    let window = this.#windows.get(key);
    if (!window) {
      window = { count: 0, expiresAt: performance.now() + unitTime };
      this.#windows.set(key, window);
      this.#windows.shrinkTo(MAX_WINDOWS, Number.POSITIVE_INFINITY);
    }
    // The first rejection moves the window's end to the end of the prohibit period.
    if (window.count === maximum && prohibitTime > 0) window.expiresAt = performance.now() + prohibitTime;
    return ++window.count <= maximum;
  }

  setIfAbsent(key: string, lifetime: number): boolean {
    if (this.#marks.get(key)) return false;
    // Forgetting a nonce early would let its message be replayed, so a full table refuses instead.
    if (this.#marks.size >= MAX_MARKS) throw new Error(`more than ${MAX_MARKS} nonces are being remembered`);
    this.#marks.set(key, { expiresAt: performance.now() + lifetime });
    return true;
  }

  take({ key, holder }: Claim, limit: number): boolean {
    const holders = this.#holders.get(key) ?? new Set();
    if (holders.size >= limit) return false;
    this.#holders.set(key, holders.add(holder));
    return true;
  }

  giveBack({ key, holder }: Claim): void {
    const holders = this.#holders.get(key);
    if (holders?.delete(holder) && holders.size === 0) this.#holders.delete(key);
  }

  renew(claims: readonly Claim[]): boolean[] {
    return claims.map(({ key, holder }) => this.#holders.get(key)?.has(holder) ?? false);
  }

  getCached({ name }: CacheAddress, key: string): Buffer | undefined {
    const cache = this.#caches.get(name);
    const entry = cache?.get(key);
    if (entry) cache?.set(key, entry);
    return entry?.value;
  }

  setCached({ name, maxEntries }: CacheAddress, key: string, value: Buffer, lifetime: number): void {
    const cache = this.#caches.get(name) ?? new ExpiringMap();
    this.#caches.set(name, cache);
    const bytes = key.length + value.length + ENTRY_OVERHEAD;
    if (bytes > this.#cacheBytes) cache.delete(key);
    else cache.set(key, { value: ownCopy(value), bytes, expiresAt: performance.now() + lifetime });
    cache.shrinkTo(maxEntries, this.#cacheBytes);
  }

  deleteCached({ name }: CacheAddress, key: string): void {
    this.#caches.get(name)?.delete(key);
  }

  clearCache({ name }: CacheAddress): void {
    this.#caches.delete(name);
  }

  getValue(name: string, key: string): Eventually<Buffer | undefined> {
    return this.#disk.getValue(name, key);
  }

  setValue(name: string, key: string, value: Buffer): Eventually<void> {
    return this.#disk.setValue(name, key, value);
  }

  deleteValue(name: string, key: string): Eventually<void> {
    return this.#disk.deleteValue(name, key);
  }

  valueKeys(name: string): Eventually<string[]> {
    return this.#disk.valueKeys(name);
  }

  push(queue: QueueAddress, value: Buffer): Eventually<number> {
    return this.holderOf(queue).push(queue, value);
  }

  peek(queue: QueueAddress, limit: number, after: number): Eventually<QueueItem[]> {
    return this.holderOf(queue).peek(queue, limit, after);
  }

  acknowledge(queue: QueueAddress, id: number): Eventually<boolean> {
    return this.holderOf(queue).acknowledge(queue, id);
  }

  queueSize(queue: QueueAddress): Eventually<number> {
    return this.holderOf(queue).queueSize(queue);
  }

  clearQueue(queue: QueueAddress): Eventually<void> {
    return this.holderOf(queue).clearQueue(queue);
  }

  close(): Eventually<void> {
    clearInterval(this.#sweeper);
    return this.#disk.close();
  }

  protected holderOf(queue: QueueAddress): QueueStore {
    return queue.durable ? this.#disk : this.#memoryQueues;
  }

  #sweep(): void {
    for (const map of [this.#windows, this.#marks, ...this.#caches.values()]) map.dropExpired();
    for (const [name, cache] of this.#caches) if (cache.size === 0) this.#caches.delete(name);
  }
}
