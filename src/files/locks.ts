import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import { Turns } from '../platform/slots.ts';
import type { FileRef } from './file-ref.ts';
import { type FolderEntry, isFileError } from './file-system.ts';
import { isDeadDraft, isGuard, LockCreation, MAX_LOCK_BYTES } from './lock-creation.ts';
import { OWN_TOKEN, ownerState, parseLock } from './lock-owner.ts';

export const LOCK_SUFFIX = '.lock';

/** When a lock in the way may be removed, besides when its owner is known to be dead. Ages are in ms. */
export interface LockExpiry {
  /** For a lock written on this host. */
  readonly thisHost?: number | undefined;
  readonly anyHost?: number | undefined;
}

export interface FileLock {
  /** Never rejects. */
  release(): Promise<void>;
}

export const NO_LOCK: FileLock = { release: async (): Promise<void> => {} };

const MAX_ABANDONED = 10_000;

/** The `NAME.lock` files that keep readers and writers, Myelin's and upstream's alike, off one another's files. */
export class FileLocks {
  readonly #creation: LockCreation;
  readonly #log: Log;
  readonly #removals = new Turns();
  readonly #held = new Set<string>();
  /** Locks that may be ours though nothing holds them, because the server went away at the wrong moment. */
  readonly #abandoned = new Set<string>();

  constructor(draftFolder: FileRef, log: Log) {
    this.#creation = new LockCreation(draftFolder);
    this.#log = log;
  }

  /** Undefined when someone else holds the lock. */
  async acquire(file: FileRef, expiry: LockExpiry = {}): Promise<FileLock | undefined> {
    const lock = file.withSuffix(LOCK_SUFFIX);
    const key = keyOf(lock);
    if (this.#held.has(key)) return undefined;
    this.#held.add(key);
    let text: string | undefined;
    try {
      text = await this.#creation.create(lock);
      if (!text && (await this.#removeIfStale(lock, expiry))) text = await this.#creation.create(lock);
    } catch (error) {
      if (isFileError(error, 'unreachable')) this.#abandon(key);
      throw error;
    } finally {
      if (!text) this.#held.delete(key);
    }
    if (!text) return undefined;
    this.#abandoned.delete(key);
    const mayBeTakenOver = expiry.thisHost !== undefined || expiry.anyHost !== undefined;
    return { release: () => this.#release(lock, key, mayBeTakenOver ? text : undefined) };
  }

  /** Clears away what a crash left of the locking in a folder, given an entry whose name ends in `.lock`. */
  async tidy(folder: FileRef, { name, kind }: FolderEntry): Promise<void> {
    const lock = folder.child(name);
    if (kind === 'folder') {
      if (isGuard(name)) await this.#creation.removeGuardIfOld(lock);
    } else if (isDeadDraft(name)) await lock.removeIfPresent();
    else if (!this.#held.has(keyOf(lock))) await this.#removeIfStale(lock, {});
  }

  close(): Promise<void> {
    return this.#creation.close();
  }

  async #release(lock: FileRef, key: string, expected: string | undefined): Promise<void> {
    try {
      if (expected === undefined || (await textOf(lock)) === expected) await lock.removeIfPresent();
    } catch (error) {
      this.#abandon(key);
      this.#log.warn(`${errorText(error)}. The lock will be removed when it is next met.`);
    } finally {
      this.#held.delete(key);
    }
  }

  #abandon(key: string): void {
    if (this.#abandoned.size < MAX_ABANDONED) this.#abandoned.add(key);
  }

  /** One at a time: a second remover, going by what it read earlier, would remove the next owner's lock. */
  #removeIfStale(lock: FileRef, expiry: LockExpiry): Promise<boolean> {
    return this.#removals.run(keyOf(lock), () => this.#checkAndRemove(lock, expiry));
  }

  async #checkAndRemove(lock: FileRef, expiry: LockExpiry): Promise<boolean> {
    const text = await textOf(lock);
    const reason = text && this.#staleness(text, keyOf(lock), expiry);
    if (!reason) return text === undefined;
    await lock.removeIfPresent();
    this.#abandoned.delete(keyOf(lock));
    this.#log.info(`Removed the lock ${lock.url}: ${reason}`);
    return true;
  }

  #staleness(text: string, key: string, { thisHost, anyHost }: LockExpiry): string | undefined {
    const content = parseLock(text);
    if (!content) return undefined;
    if (content.token === OWN_TOKEN) return this.#abandoned.has(key) ? 'it could not be removed earlier' : undefined;
    const owner = content.fromThisHost ? ownerState(content.token) : undefined;
    if (owner === 'ended') return 'the process that held it has ended';
    const age = Math.max(0, Date.now() - content.time);
    const limit = Math.min(anyHost ?? Infinity, (content.fromThisHost ? thisHost : undefined) ?? Infinity);
    // "Of any age" is meant for what a crash left, not for a file that a neighbour is working on.
    if (limit === 0 && owner === 'running') return undefined;
    return age >= limit ? `it is ${age} ms old` : undefined;
  }
}

function keyOf(lock: FileRef): string {
  return lock.origin.scheme === 'file' ? lock.path : lock.url;
}

/** Undefined for one that is gone, or is no small readable file: such a lock counts as held. */
async function textOf(lock: FileRef): Promise<string | undefined> {
  try {
    const info = await lock.stat();
    return info?.kind === 'file' ? (await lock.read(MAX_LOCK_BYTES, info.size)).toString() : undefined;
  } catch (error) {
    if (isFileError(error, 'unreachable', 'untrusted')) throw error;
    return undefined;
  }
}
