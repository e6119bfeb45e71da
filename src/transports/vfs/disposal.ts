import { randomUUID } from 'node:crypto';
import type { FileRef } from '../../files/file-ref.ts';
import { isFileError } from '../../files/file-system.ts';
import type { FileSystems } from '../../files/file-systems.ts';
import { displayUrl } from '../../files/url.ts';
import { withDate } from './destination.ts';
import type { Action, Aftermath, MoveTarget } from './poller-config.ts';

/** How a file's flow ended. */
export type Outcome = { readonly failed: false } | { readonly failed: true; readonly reason: string };

const REASON_SUFFIX = '.reason.txt';
/** Leaves room for the suffix, and for a prefix against collisions, within the usual 255 bytes. */
const MAX_KEPT_NAME_BYTES = 220;

/** Takes a file out of its folder once its flow has ended. From a read-only source, it is copied at most. */
export class Disposal {
  readonly #aftermath: Aftermath;
  readonly #systems: FileSystems;
  readonly #keepFolder: FileRef;

  constructor(aftermath: Aftermath, systems: FileSystems, keepFolder: FileRef) {
    this.#aftermath = aftermath;
    this.#systems = systems;
    this.#keepFolder = keepFolder;
  }

  actionFor({ failed }: Outcome): Action {
    return failed ? this.#aftermath.failure : this.#aftermath.success;
  }

  /** Says what became of the file. */
  async apply(file: FileRef, below: string, outcome: Outcome): Promise<string> {
    const action = this.actionFor(outcome);
    if (typeof action === 'object') return `moved to ${(await this.move(file, below, action)).url}`;
    if (action === 'keep' && outcome.failed) return `kept as ${(await this.#keep(file, outcome.reason)).url}`;
    if (action !== 'delete' || file.system.readOnly) return 'left in place';
    await file.removeIfPresent();
    return 'deleted';
  }

  async move(file: FileRef, below: string, target: MoveTarget): Promise<FileRef> {
    const folder = await this.#systems.resolve(withDate(target.url, target.subFolder));
    const name = (this.#aftermath.namePrefix?.format(Date.now()) ?? '') + file.name;
    const moved = folder.child(target.mirrors ? `${below}/${name}`.slice(1) : name);
    try {
      await this.#transfer(file, moved);
    } catch (error) {
      if (isFileError(error, 'unreachable', 'untrusted') || (await moved.parent.stat())) throw error;
      if (!target.createFolder && !(await folder.stat())) {
        throw new Error(
          `The folder ${folder.url} does not exist; create it, or set transport.vfs.CreateFolder to true`,
        );
      }
      await moved.parent.makeFolders();
      await this.#transfer(file, moved);
    }
    return moved;
  }

  isTarget(folder: FileRef): boolean {
    const { success, failure, failedMove } = this.#aftermath;
    const urls = [success, failure, failedMove].map((each) => typeof each === 'object' && displayUrl(each.url));
    return [...urls, this.#keepFolder.url].some((url) => url === folder.url || url === `${folder.url}/`);
  }

  /** Never replaces an earlier failure of the same name. */
  async #keep(file: FileRef, reason: string): Promise<FileRef> {
    await this.#keepFolder.makeFolders();
    const name = Buffer.from(file.name).subarray(-MAX_KEPT_NAME_BYTES).toString();
    const text = Buffer.from(`File: ${file.url}\nTime: ${new Date().toISOString()}\nReason: ${reason}\n`);
    for (let prefix = ''; ; prefix = `${Date.now()}-${randomUUID().slice(0, 4)}-`) {
      const kept = this.#keepFolder.child(prefix + name);
      const note = kept.withSuffix(REASON_SUFFIX);
      try {
        if (await kept.stat()) continue;
        await note.write(text, { mode: 'create' });
      } catch (error) {
        if (isFileError(error, 'exists')) continue;
        throw error;
      }
      await this.#transfer(file, kept).catch(async (error: unknown) => {
        await note.removeIfPresent();
        throw error;
      });
      return kept;
    }
  }

  #transfer(file: FileRef, target: FileRef): Promise<void> {
    const { keepsModified } = this.#aftermath;
    return file.system.readOnly ? file.copyTo(target, keepsModified) : file.moveTo(target, keepsModified);
  }
}
