import type { FileRef } from './file-ref.ts';
import { ignoreMissing, isFileError } from './file-system.ts';
import { lockText, OWN_TOKEN, ownerState } from './lock-owner.ts';

export const MAX_LOCK_BYTES = 1024;
const DRAFT_NAME = /^\.myelin_(-?\d+)_\d+\.lock$/;
const GUARD_SUFFIX = '.guard.lock';
/** A guard is held for a few commands. One that is seen for this long was left by a crash. */
const GUARD_LIFE_MS = 30_000;
/** The time in a lock may be this much older than the lock. */
const SHARED_DRAFT_LIFE_MS = 200;
const MAX_REMEMBERED = 1000;

let drafts = 0;

export function isDeadDraft(name: string): boolean {
  return ownerState(DRAFT_NAME.exec(name)?.[1] ?? '') === 'ended';
}

export function isGuard(name: string): boolean {
  return name.endsWith(GUARD_SUFFIX);
}

interface Draft {
  readonly file: FileRef;
  readonly text: string;
  readonly time: number;
}

/**
 * Makes lock files appear whole, by writing a draft and linking or renaming it into place. Creating the lock and then
 * filling it would, after a crash in between, leave an empty one that nobody could ever tell was dead.
 */
export class LockCreation {
  readonly #draftFolder: FileRef;
  /** Local folders that the shared draft cannot be linked into. */
  readonly #apart = new Set<string>();
  readonly #guardsSeen = new Map<string, number>();
  #shared: Draft | undefined;
  #renewal: Promise<void> | undefined;

  /** One draft in the local `draftFolder` serves many locks on its device, which saves creating a file for each. */
  constructor(draftFolder: FileRef) {
    this.#draftFolder = draftFolder;
  }

  /** The text of the lock, or undefined when someone else has it. */
  async create(lock: FileRef): Promise<string | undefined> {
    try {
      if (!lock.system.createsExclusively) return await this.#createGuarded(lock);
      return (await this.#linkShared(lock)) ?? (await linkOwnDraft(lock));
    } catch (error) {
      if (isFileError(error, 'exists')) return undefined;
      throw error;
    }
  }

  async removeGuardIfOld(guard: FileRef): Promise<void> {
    if (this.#guardsSeen.size > MAX_REMEMBERED) this.#guardsSeen.clear();
    const since = this.#guardsSeen.get(guard.url) ?? Date.now();
    this.#guardsSeen.set(guard.url, since);
    if (Date.now() - since < GUARD_LIFE_MS) return;
    this.#guardsSeen.delete(guard.url);
    await guard.removeFolder().catch(ignoreMissing);
  }

  async close(): Promise<void> {
    await this.#renewal;
    await this.#shared?.file.removeIfPresent();
    this.#shared = undefined;
  }

  async #linkShared(lock: FileRef): Promise<string | undefined> {
    if (lock.system !== this.#draftFolder.system || this.#apart.has(lock.parent.path)) return undefined;
    if (!this.#shared || Date.now() - this.#shared.time > SHARED_DRAFT_LIFE_MS) {
      this.#renewal ??= this.#renewShared().finally(() => {
        this.#renewal = undefined;
      });
      await this.#renewal;
    }
    const draft = this.#shared;
    try {
      await draft?.file.linkAs(lock);
      return draft?.text;
    } catch (error) {
      if (isFileError(error, 'exists')) throw error;
      if (this.#apart.size > MAX_REMEMBERED) this.#apart.clear();
      if (!isFileError(error, 'missing')) this.#apart.add(lock.parent.path);
      return undefined;
    }
  }

  async #renewShared(): Promise<void> {
    const old = this.#shared;
    this.#shared = undefined;
    try {
      if (old) await old.file.removeIfPresent();
      else await this.#prepareFolder();
      this.#shared = await writeDraft(this.#draftFolder);
    } catch {
      // With a data folder that cannot be written, each lock has a draft of its own.
    }
  }

  async #prepareFolder(): Promise<void> {
    await this.#draftFolder.makeFolders();
    for (const { name } of await this.#draftFolder.list()) {
      if (isDeadDraft(name)) await this.#draftFolder.child(name).removeIfPresent();
    }
  }

  /** FTP and WebDAV create nothing exclusively but a folder, so one guards the moment between looking and writing. */
  async #createGuarded(lock: FileRef): Promise<string | undefined> {
    if (await lock.stat()) return undefined;
    const guard = lock.withSuffix(GUARD_SUFFIX);
    // An account that may not create folders goes without.
    const guarded = await succeeds(guard.makeFolder());
    if (!guarded && (await guard.stat())) {
      await this.removeGuardIfOld(guard);
      return undefined;
    }
    this.#guardsSeen.delete(guard.url);
    try {
      if (await lock.stat()) return undefined;
      const { file, text } = await writeDraft(lock.parent);
      if (!(await succeeds(file.moveTo(lock)))) {
        await file.removeIfPresent();
        await lock.write(Buffer.from(text));
      }
      // Upstream knows no guard; it too writes and reads back.
      return (await lock.read(MAX_LOCK_BYTES).catch(ignoreMissing))?.toString() === text ? text : undefined;
    } finally {
      if (guarded) await succeeds(guard.removeFolder());
    }
  }
}

async function writeDraft(folder: FileRef): Promise<Draft> {
  const time = Date.now();
  const draft = { file: folder.child(`.myelin_${OWN_TOKEN}_${drafts++}.lock`), text: lockText(time), time };
  await draft.file.write(Buffer.from(draft.text));
  return draft;
}

async function linkOwnDraft(lock: FileRef): Promise<string> {
  const { file, text } = await writeDraft(lock.parent);
  try {
    await file.linkAs(lock);
  } catch (error) {
    if (isFileError(error, 'exists', 'unreachable')) throw error;
    await lock.write(Buffer.from(text), { mode: 'create' });
  } finally {
    await succeeds(file.remove());
  }
  return text;
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
