import { randomUUID } from 'node:crypto';
import { mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { percentEncode } from '../platform/percent.ts';
import { Slots } from '../platform/slots.ts';
import type { Runtime } from './runtime.ts';

/** A file takes at least this much of a disk, however short it is. */
const BLOCK_BYTES = 4096;
const LONGEST_LABEL = 150;

export function failedFolderOf(name: string, settings: Runtime['settings']): string {
  return settings.resolvePath(`data/failed/${name.replace(/^\.|[/\\]/g, '_')}`);
}

/** `data/failed/NAME/`, for messages that their sender has no place for. Nothing in it is ever removed. */
export class FailedFolder {
  readonly #path: string;
  readonly #limit: number;
  readonly #oneAtATime = new Slots(1, Infinity);
  #used = 0;
  /** The folder's modification time when its files were last added up. */
  #countedAt: bigint | undefined;

  constructor(name: string, { settings, limits }: Runtime) {
    this.#path = failedFolderOf(name, settings);
    this.#limit = limits.failedBytes;
  }

  /** Resolves to the file, once it is on disk. Rejects while the folder is full, and the message then stays where it is. */
  keep(label: string, bytes: Buffer): Promise<string> {
    return this.#oneAtATime.run(async () => {
      const size = Math.max(bytes.length, BLOCK_BYTES);
      // An empty folder takes a message of any size, which could otherwise never leave its queue.
      const isFull = (): boolean => this.#used > 0 && this.#used + size > this.#limit;
      await mkdir(this.#path, { recursive: true });
      if (this.#countedAt === undefined || isFull()) await this.#count();
      if (isFull()) throw new Error(`${this.#path} is full; move its files away, or raise limits.failed_bytes`);
      const name = `${Date.now()}-${randomUUID().slice(0, 8)}-${percentEncode(label).slice(0, LONGEST_LABEL)}`;
      const file = join(this.#path, name);
      await writeFile(file, bytes, { flush: true });
      this.#used += size;
      return file;
    });
  }

  async #count(): Promise<void> {
    const { mtimeNs } = await stat(this.#path, { bigint: true });
    if (mtimeNs === this.#countedAt) return;
    let used = 0;
    for (const name of await readdir(this.#path)) {
      // Someone may be emptying the folder.
      const file = await stat(join(this.#path, name)).catch(() => undefined);
      if (file) used += Math.max(file.size, BLOCK_BYTES);
    }
    this.#used = used;
    this.#countedAt = mtimeNs;
  }
}
