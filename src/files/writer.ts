import { pause } from '../platform/pause.ts';
import { Turns } from '../platform/slots.ts';
import type { FileRef } from './file-ref.ts';
import { type Content, FileError, type WriteOptions } from './file-system.ts';
import { type FileLock, type FileLocks, LOCK_SUFFIX, type LockExpiry, NO_LOCK } from './locks.ts';

interface Locking {
  /** How long to wait for a lock that another process holds. */
  readonly patienceMs: number;
  readonly expiry?: LockExpiry;
}

interface Writing extends WriteOptions {
  readonly locking?: Locking | undefined;
  readonly temporary?: boolean;
  readonly modified?: number | undefined;
}

const LONGEST_LOCK_PAUSE_MS = 200;
const MAX_TIDIED_FOLDERS = 10_000;

/** Writes files in turn and under their locks, making the folders that they need. */
export class FileWriter {
  readonly #locks: FileLocks;
  readonly #turns = new Turns();
  readonly #tidied = new Set<string>();

  constructor(locks: FileLocks) {
    this.#locks = locks;
  }

  write(file: FileRef, content: Content, writing: Writing): Promise<void> {
    return this.#turns.run(file.url, async () => {
      // Checked beforehand: some content can be read only once.
      if (!(await file.parent.stat())) await file.parent.makeFolders();
      const lock = writing.locking ? await this.lock(file, writing.locking) : NO_LOCK;
      try {
        await (writing.temporary ? file.writeWhole(content, writing) : file.write(content, writing));
        if (writing.modified !== undefined) await file.trySetModified(writing.modified);
      } finally {
        await lock.release();
      }
    });
  }

  async lock(file: FileRef, { patienceMs, expiry }: Locking): Promise<FileLock> {
    if (file.system.readOnly) return NO_LOCK;
    if (file.origin.scheme === 'file') this.#tidyOnce(file.parent);
    const deadline = Date.now() + patienceMs;
    for (let wait = 2; ; wait = Math.min(wait * 2, LONGEST_LOCK_PAUSE_MS)) {
      const lock = await this.#locks.acquire(file, expiry);
      if (lock) return lock;
      if (Date.now() >= deadline) {
        throw new FileError(
          'locked',
          `${file.url} is locked; if nothing is using it, delete ${file.name}${LOCK_SUFFIX}`,
        );
      }
      await pause(wait);
    }
  }

  /** A crash may have left a lock on a name that will never be written again. */
  #tidyOnce(folder: FileRef): void {
    if (this.#tidied.has(folder.path) || this.#tidied.size >= MAX_TIDIED_FOLDERS) return;
    this.#tidied.add(folder.path);
    const tidy = async (): Promise<void> => {
      for (const entry of await folder.list()) {
        if (entry.name.endsWith(LOCK_SUFFIX)) await this.#locks.tidy(folder, entry);
      }
    };
    // A folder that may be written but not listed is fine.
    tidy().catch(() => {});
  }
}
