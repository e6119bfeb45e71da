import { randomUUID } from 'node:crypto';
import { posix, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { errorText } from '../diagnostics/error-text.ts';
import {
  type Content,
  FileError,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  ignoreMissing,
  isFileError,
  type WriteOptions,
} from './file-system.ts';
import { displayUrl, type FileUrl, withoutSecrets } from './url.ts';
import { watchedStream } from './watched-stream.ts';

/** Up to this size, a file is read in one call. */
export const SMALL_FILE_BYTES = 256 * 1024;

/** One path on one file system. Its errors say what was tried on which URL, and hold no secret. */
export class FileRef {
  readonly system: FileSystem;
  /** Where the reference came from: its host and options apply, its path may not. */
  readonly origin: FileUrl;
  readonly path: string;

  constructor(system: FileSystem, origin: FileUrl, path: string) {
    this.system = system;
    this.origin = origin;
    this.path = path.length > 1 && path.endsWith('/') && !path.endsWith(':/') ? path.slice(0, -1) : path;
  }

  get name(): string {
    return this.path.slice(this.path.lastIndexOf('/') + 1);
  }

  /** Safe to show. */
  get url(): string {
    return displayUrl(this.origin, this.path);
  }

  get parent(): FileRef {
    return this.at(posix.dirname(this.path));
  }

  at(path: string): FileRef {
    return new FileRef(this.system, this.origin, path);
  }

  withSuffix(suffix: string): FileRef {
    return this.at(this.path + suffix);
  }

  /** A name, or a relative path, inside this folder. One that would lead out of it is refused. */
  child(relative: string): FileRef {
    if (!this.#staysInside(relative)) {
      throw new FileError('bad-name', `The name ${JSON.stringify(relative)} is not that of a file inside ${this.url}`);
    }
    return this.at(this.path.endsWith('/') ? this.path + relative : `${this.path}/${relative}`);
  }

  stat(): Promise<FileInfo | undefined> {
    return this.#explained('reach', this.system.stat(this.path));
  }

  async list(): Promise<FolderEntry[]> {
    const entries = await this.#explained('list', this.system.list(this.path));
    return entries.filter(({ name }) => !name.includes('/') && this.#staysInside(name));
  }

  /** Opens the file when it is first read from. `onError` hears of the file's failures, and not of its reader's. */
  open(onError?: (error: unknown) => void): Readable {
    return watchedStream(this.#chunks(), onError);
  }

  /** The whole file. `size`, from an earlier `stat`, allows a shorter way for a small one. */
  async read(limit = Number.POSITIVE_INFINITY, size?: number): Promise<Buffer> {
    if (this.system.readSmall && size !== undefined && size <= Math.min(SMALL_FILE_BYTES, limit)) {
      return this.#explained('read', this.system.readSmall(this.path));
    }
    const chunks: Buffer[] = [];
    let total = 0;
    for await (const chunk of this.#chunks()) {
      total += chunk.length;
      if (total > limit) throw new FileError('failed', `Cannot read ${this.url}: it is larger than ${limit} bytes`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks, total);
  }

  write(content: Content, options: WriteOptions = {}): Promise<void> {
    return this.#explained('write', this.system.write(this.path, content, options));
  }

  /** Writes under a temporary name in the same folder and renames, so that nobody sees a part. */
  async writeWhole(content: Content, options: WriteOptions = {}): Promise<void> {
    const temporary = this.parent.child(`file${randomUUID()}`);
    try {
      if (options.mode === 'append' && (await this.stat())) await temporary.write(() => this.open());
      await temporary.write(content, options);
      await temporary.#rename(this);
    } catch (error) {
      // The write's own error is the one to report.
      await temporary.remove().catch(() => {});
      throw error;
    }
  }

  /** Replaces the target. Between file systems, the source goes only when its copy is whole and in place. */
  async moveTo(target: FileRef, keepModified = true): Promise<void> {
    if (target.system === this.system) {
      if (target.path === this.path) return;
      try {
        return await this.#rename(target);
      } catch (error) {
        if (!isFileError(error, 'cross-device')) throw error;
      }
    }
    await this.copyTo(target, keepModified);
    await this.remove();
  }

  async copyTo(target: FileRef, keepModified = true): Promise<void> {
    const info = await this.stat();
    if (!info) throw new FileError('missing', `Cannot copy ${this.url}: no such file`);
    await target.writeWhole(() => this.open(), { durable: true });
    if (keepModified && info.modified > 0) await target.trySetModified(info.modified);
  }

  /** See `FileSystem.link`. */
  linkAs(target: FileRef): Promise<void> {
    const linking = this.system.link?.(this.path, target.path) ?? Promise.reject(new Error('links are not supported'));
    return target.#explained('create', linking);
  }

  remove(): Promise<void> {
    return this.#explained('delete', this.system.remove(this.path));
  }

  makeFolder(): Promise<void> {
    return this.#explained('create the folder', this.system.makeFolder(this.path));
  }

  /** Makes this folder and any that are missing above it. */
  async makeFolders(): Promise<void> {
    const info = await this.stat();
    if (info?.kind === 'folder') return;
    if (info) throw new FileError('exists', `Cannot create the folder ${this.url}: a file has that name`);
    if (this.parent.path !== this.path) await this.parent.makeFolders();
    try {
      await this.makeFolder();
    } catch (error) {
      // Someone else may have been quicker.
      if ((await this.stat())?.kind !== 'folder') throw error;
    }
  }

  removeFolder(): Promise<void> {
    return this.#explained('delete the folder', this.system.removeFolder(this.path));
  }

  /** Many servers refuse this, and the file is whole without it. */
  async trySetModified(time: number): Promise<void> {
    await this.system.setModified?.(this.path, time).catch(() => {});
  }

  async setPermissions(mode: number): Promise<void> {
    if (!this.system.setPermissions) throw new FileError('failed', `${this.url} has no permissions that can be set`);
    await this.#explained('set the permissions of', this.system.setPermissions(this.path, mode));
  }

  removeIfPresent(): Promise<void> {
    return this.remove().catch(ignoreMissing);
  }

  #rename(target: FileRef): Promise<void> {
    return this.system.rename(this.path, target.path).catch((error: unknown) => {
      throw this.#explain('move', error, ` to ${target.url}`);
    });
  }

  async *#chunks(): AsyncGenerator<Buffer> {
    try {
      yield* this.system.read(this.path);
    } catch (error) {
      throw this.#explain('read', error);
    }
  }

  #staysInside(relative: string): boolean {
    // A remote server may run on Windows, where a backslash separates too.
    const parts = relative.split(this.origin.scheme === 'file' && sep === '/' ? '/' : /[/\\]/);
    return parts.every((part) => part !== '' && part !== '.' && part !== '..' && !part.includes('\0'));
  }

  #explained<T>(action: string, work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      throw this.#explain(action, error);
    });
  }

  #explain(action: string, error: unknown, rest = ''): FileError {
    const kind = error instanceof FileError ? error.kind : 'failed';
    return new FileError(kind, `Cannot ${action} ${this.url}${rest}: ${withoutSecrets(errorText(error), this.origin)}`);
  }
}
