import { randomUUID } from 'node:crypto';
import type { Log } from '../diagnostics/log.ts';
import type { ReadOptions } from './payload.ts';
import type { Resource } from './resource.ts';

/** What a message and its expressions may ask of the server. */
export interface MessageHost {
  readonly log: Log;
  readonly readOptions: ReadOptions;
  /** A local entry, or else a registry resource. */
  resource(key: string): Resource | undefined;
  localEntry(key: string): Resource | undefined;
  /** Writes a registry resource, or with `path@name` one of its properties; undefined removes it. */
  writeRegistry(key: string, text: string | undefined): void;
  systemProperty(name: string): string | undefined;
  setSystemProperty(name: string, value: string | undefined): void;
  environmentVariable(name: string): string | undefined;
  fileProperty(name: string): string | undefined;
  /** A `${configs.name}` value. */
  configValue(name: string): string | undefined;
  synapseProperty(name: string): string | undefined;
  secret(alias: string): string | undefined;
  /** In PEM, the certificate or the private key of an alias in a key store. Throws if it cannot be read. */
  storedKey(half: 'public' | 'private', location: string, password: string, alias: string): string;
}

/** All that mediation may know of time and chance, so that a captured flow can be run again with the same outcome. */
export interface Clock {
  now(): number;
  uuid(): string;
  /** At least 0 and below 1. */
  random(): number;
  /** The UUID in the message's id. It is apart from `uuid`, so that logging an id shifts no other. */
  messageUuid?(): string;
  /** The clock of a copy of the message. */
  fork?(): Clock;
  /** See `observe`. */
  observe?<T extends Observable | Promise<Observable>>(key: string, read: () => T, usual?: T): T;
}

/** What a capture can hold: JSON's values, and bytes. */
export type Observable =
  | undefined
  | null
  | boolean
  | number
  | string
  | Buffer
  | readonly Observable[]
  | { readonly [name: string]: Observable };

/**
 * Reads what earlier messages have left behind: whose turn it is, whether a limit is reached, what a cache holds.
 * A capture keeps the value, and `verify` gives it back in place of `read`. `key` says what is read, the same each time.
 * A scalar that is `usual` costs a capture nothing, and is what `verify` gives where the capture has no value.
 */
export function observe<T extends Observable | Promise<Observable>>(
  clock: Clock,
  key: string,
  read: () => T,
  usual?: T,
): T {
  return clock.observe ? clock.observe(key, read, usual) : read();
}

export const systemClock: Clock = { now: () => Date.now(), uuid: () => randomUUID(), random: () => Math.random() };
