/** Embedded state answers at once; a store in another process answers later. */
export type Eventually<T> = T | Promise<T>;

/**
 * Everything that must hold across messages, workers and nodes. Names and keys are any text.
 * An operation throws or rejects when the store is unreachable or full; it may then have taken effect or not.
 */
export interface State {
  /** Counts a request in the fixed window `key`, atomically. False when the rule rejects it. */
  admit(key: string, rule: RateRule): Eventually<boolean>;

  /** One of `limit` slots, or undefined when all are taken. The slots of a node that dies come back. */
  takeSlot(key: string, limit: number): Eventually<Slot | undefined>;

  /** True for the first caller with this key, and false for all others until `lifetime` ms have passed. For nonces. */
  setIfAbsent(key: string, lifetime: number): Eventually<boolean>;

  /** Entries may vanish early: past `maxEntries`, or `[limits] cache_bytes`. */
  cache(name: string, options?: { readonly maxEntries?: number }): Cache;

  /** Values that outlive the process. */
  values(name: string): DurableValues;

  /** A queue that is not durable lives in memory, up to `[limits] queue_bytes`, unless a cluster store holds it. */
  queue(name: string, options: { readonly durable: boolean }): Queue;

  /** The lease, or undefined while anyone else, here or on another node, holds it. It renews itself. */
  takeLease(name: string): Promise<Lease | undefined>;

  /**
   * Calls `work` whenever this process wins the lease `name`, so that it runs in one place at a time.
   * `signal` aborts when the lease is lost or `stop` is called. The lease is kept until then, and after that until
   * `work` has settled. If `work` fails, that is logged and the lease is contended for again.
   */
  runExclusively(name: string, work: (signal: AbortSignal) => Eventually<void>): { stop(): Promise<void> };

  /** Gives back every lease and slot, and waits for pending writes. */
  close(): Promise<void>;
}

/** A window opens with its first request. Rejected requests are not counted. */
export interface RateRule {
  readonly maximum: number;
  /** The window's length in ms. */
  readonly unitTime: number;
  /** From the first rejection, all are rejected for this many ms and then a new window opens. 0: until the window ends. */
  readonly prohibitTime: number;
}

export interface Slot {
  /** Never throws, and does nothing the second time. */
  release(): void;
}

export interface Lease {
  /** Aborts when the lease is released or could not be renewed: before another node can take it. */
  readonly signal: AbortSignal;
  /** Never rejects. */
  release(): Promise<void>;
}

/** Buffers are kept and handed out without a copy, here and below: do not change them. */
export interface Cache {
  get(key: string): Eventually<Buffer | undefined>;
  /** `lifetime` is in ms. */
  set(key: string, value: Buffer, lifetime: number): Eventually<void>;
  delete(key: string): Eventually<void>;
  clear(): Eventually<void>;
}

/** For a cache, which just misses while its store is away. The store logs its own outage. */
export function despiteOutage<T>(result: Eventually<T>): Eventually<T | undefined> {
  return result instanceof Promise ? result.catch(() => undefined) : result;
}

/** A write is on disk when its promise resolves. */
export interface DurableValues {
  get(key: string): Promise<Buffer | undefined>;
  set(key: string, value: Buffer): Promise<void>;
  delete(key: string): Promise<void>;
  /** In no particular order. */
  keys(): Promise<string[]>;
}

export interface QueueItem {
  /** Grows along the queue, and is not used again. */
  readonly id: number;
  readonly value: Buffer;
}

/** First in, first out. An item stays until it is acknowledged; a lease keeps two consumers from taking the same one. */
export interface Queue {
  /** Resolves with the item's id; for a durable queue, once it is on disk. Pushes from one process keep their order. */
  push(value: Buffer): Promise<number>;
  /** Up to `limit` (default 1) of the oldest items, or of those that follow the id `after`. */
  peek(limit?: number, after?: number): Promise<QueueItem[]>;
  /** Removes an item, wherever it stands. False when it was already gone. */
  acknowledge(id: number): Promise<boolean>;
  size(): Promise<number>;
  clear(): Promise<void>;
}
