import { createHash } from 'node:crypto';
import type { Eventually, QueueItem, RateRule } from '../engine/state.ts';

/** A slot or a lease: one of at most `limit` holders of a key. */
export interface Claim {
  readonly key: string;
  readonly holder: string;
}

export interface QueueAddress {
  readonly name: string;
  readonly durable: boolean;
}

export interface CacheAddress {
  readonly name: string;
  readonly maxEntries: number;
}

/** What a back end implements. Arguments and results are plain data, so that a worker can call its primary's store. */
export interface Store {
  admit(key: string, rule: RateRule): Eventually<boolean>;
  setIfAbsent(key: string, lifetime: number): Eventually<boolean>;

  take(claim: Claim, limit: number): Eventually<boolean>;
  giveBack(claim: Claim): Eventually<void>;
  /** Which of the claims are still held. In a cluster store, those that are not renewed expire. */
  renew(claims: readonly Claim[]): Eventually<boolean[]>;

  getCached(cache: CacheAddress, key: string): Eventually<Buffer | undefined>;
  setCached(cache: CacheAddress, key: string, value: Buffer, lifetime: number): Eventually<void>;
  deleteCached(cache: CacheAddress, key: string): Eventually<void>;
  clearCache(cache: CacheAddress): Eventually<void>;

  getValue(name: string, key: string): Eventually<Buffer | undefined>;
  setValue(name: string, key: string, value: Buffer): Eventually<void>;
  deleteValue(name: string, key: string): Eventually<void>;
  valueKeys(name: string): Eventually<string[]>;

  push(queue: QueueAddress, value: Buffer): Eventually<number>;
  peek(queue: QueueAddress, limit: number, after: number): Eventually<QueueItem[]>;
  acknowledge(queue: QueueAddress, id: number): Eventually<boolean>;
  queueSize(queue: QueueAddress): Eventually<number>;
  clearQueue(queue: QueueAddress): Eventually<void>;

  close(): Eventually<void>;
}

export type QueueStore = Pick<Store, 'push' | 'peek' | 'acknowledge' | 'queueSize' | 'clearQueue'>;

export interface ClusterOptions {
  readonly url: string;
  readonly name: string;
  readonly leaseTime: number;
  readonly timeout: number;
}

/** A store whose every operation goes to `call`. */
export function forwardingStore(call: (operation: keyof Store, args: unknown[]) => unknown): Store {
  const method = (_target: object, operation: string | symbol): unknown =>
    operation === 'then' ? undefined : (...args: unknown[]): unknown => call(operation as keyof Store, args);
  return new Proxy({}, { get: method }) as Store;
}

export function invoke(store: Partial<Store>, operation: keyof Store, args: unknown[]): unknown {
  return Reflect.apply(store[operation]!, store, args);
}

/** A short name for any text, since stores limit the length and the characters of their keys. */
export function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}

/** The version of what we write into any store. Raise it only together with code that opens the older ones. */
export const FORMAT_VERSION = 1;

export function checkFormat(found: number, where: string): void {
  if (found === FORMAT_VERSION) return;
  throw new Error(`${where} has format ${found}, and this release reads format ${FORMAT_VERSION}; upgrade Myelin`);
}
