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
}

/** All that mediation may know of time and chance, so that a captured flow can be run again with the same outcome. */
export interface Clock {
  now(): number;
  uuid(): string;
  /** At least 0 and below 1. */
  random(): number;
}

export const systemClock: Clock = { now: () => Date.now(), uuid: () => randomUUID(), random: () => Math.random() };
