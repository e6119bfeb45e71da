import { existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Database, open, type RootDatabase } from 'lmdb';
import { errorText } from '../diagnostics/error-text.ts';
import type { QueueItem } from '../engine/state.ts';
import { checkFormat, digest, FORMAT_VERSION, type QueueAddress, type QueueStore } from './store.ts';

interface QueueHead {
  readonly lastId: number;
  readonly size: number;
}

const EMPTY: QueueHead = { lastId: 0, size: 0 };
const PAST_EVERY_DIGEST = '~';
/** lmdb's file starts with two pages that describe it, so a shorter one holds nothing. */
const HEAD_BYTES = 8192;
/** More than lmdb needs to make its files, with any size of page. */
const ROOM_BYTES = 512 * 1024;

/** On a full disk, lmdb dies of SIGBUS while it makes its lock file, or leaves a data file that it never opens again. */
function prepareFolder(folder: string): void {
  const [data, probe] = [join(folder, 'data.mdb'), join(folder, 'probe')];
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const isWhole = (statSync(data, { throwIfNoEntry: false })?.size ?? 0) >= HEAD_BYTES;
  if (isWhole && existsSync(join(folder, 'lock.mdb'))) return;
  if (!isWhole) rmSync(data, { force: true });
  try {
    writeFileSync(probe, Buffer.alloc(ROOM_BYTES));
  } catch (error) {
    throw new Error(`${folder} cannot be written: ${errorText(error)}`);
  } finally {
    rmSync(probe, { force: true });
  }
}

/** Durable values and queues. lmdb gathers the writes of one moment into one commit, and syncs before it answers. */
export class LmdbStore implements QueueStore {
  readonly #root: RootDatabase;
  readonly #values: Database<[key: string, value: Buffer], [name: string, key: string]>;
  readonly #heads: Database<QueueHead, string>;
  readonly #items: Database<Buffer, [queue: string, id: number]>;

  constructor(folder: string) {
    prepareFolder(folder);
    // Batching by event turn makes a promise that nobody holds, whose rejection would go unhandled.
    this.#root = open({ path: folder, noSubdir: false, overlappingSync: false, eventTurnBatching: false });
    const about = this.#root.openDB<number, string>({ name: 'about' });
    if (!about.doesExist('format')) about.putSync('format', FORMAT_VERSION);
    checkFormat(about.get('format')!, folder);
    this.#values = this.#root.openDB({ name: 'values' });
    this.#heads = this.#root.openDB({ name: 'queues' });
    this.#items = this.#root.openDB({ name: 'items', encoding: 'binary' });
  }

  getValue(name: string, key: string): Buffer | undefined {
    return this.#values.get([digest(name), digest(key)])?.[1];
  }

  async setValue(name: string, key: string, value: Buffer): Promise<void> {
    await this.#write(() => this.#values.putSync([digest(name), digest(key)], [key, value]));
  }

  async deleteValue(name: string, key: string): Promise<void> {
    await this.#write(() => this.#values.removeSync([digest(name), digest(key)]));
  }

  valueKeys(name: string): string[] {
    const range = this.#values.getRange({ start: [digest(name)], end: [digest(name), PAST_EVERY_DIGEST] });
    return [...range.map(({ value }) => value[0])];
  }

  push({ name }: QueueAddress, value: Buffer): Promise<number> {
    const queue = digest(name);
    return this.#write(() => {
      const { lastId, size } = this.#heads.get(queue) ?? EMPTY;
      this.#items.putSync([queue, lastId + 1], value);
      this.#heads.putSync(queue, { lastId: lastId + 1, size: size + 1 });
      return lastId + 1;
    });
  }

  peek({ name }: QueueAddress, limit: number, after: number): QueueItem[] {
    const queue = digest(name);
    const range = this.#items.getRange({ start: [queue, after + 1], end: [queue, Number.MAX_SAFE_INTEGER], limit });
    return [...range.map(({ key, value }) => ({ id: key[1], value }))];
  }

  acknowledge({ name }: QueueAddress, id: number): Promise<boolean> {
    const queue = digest(name);
    return this.#write(() => {
      if (!this.#items.removeSync([queue, id])) return false;
      const { lastId, size } = this.#heads.get(queue)!;
      this.#heads.putSync(queue, { lastId, size: size - 1 });
      return true;
    });
  }

  queueSize({ name }: QueueAddress): number {
    return this.#heads.get(digest(name))?.size ?? 0;
  }

  clearQueue({ name }: QueueAddress): Promise<void> {
    const queue = digest(name);
    return this.#write(() => {
      const keys = [...this.#items.getKeys({ start: [queue, 0], end: [queue, Number.MAX_SAFE_INTEGER] })];
      for (const key of keys) this.#items.removeSync(key);
      this.#heads.putSync(queue, { ...(this.#heads.get(queue) ?? EMPTY), size: 0 });
    });
  }

  close(): Promise<void> {
    return this.#root.close();
  }

  async #write<T>(change: () => T): Promise<T> {
    try {
      return await this.#root.childTransaction(change);
    } catch (error) {
      // A failed commit, as on a full disk, carries its cause as a second rejected promise.
      await (error as { commitError?: Promise<never> }).commitError;
      throw error;
    }
  }
}
