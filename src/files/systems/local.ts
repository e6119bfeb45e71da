import * as fs from 'node:fs';
import * as pooled from 'node:fs/promises';
import { SMALL_FILE_BYTES } from '../file-ref.ts';
import {
  type Content,
  chunksOf,
  FileError,
  type FileErrorKind,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  ignoreMissing,
  isFileError,
  type WriteOptions,
} from '../file-system.ts';

type Calls = {
  stat(path: string): fs.Stats | undefined | Promise<fs.Stats>;
  readFile(path: string): Buffer | Promise<Buffer>;
  writeFile(path: string, bytes: Buffer, options: { flag: string }): void | Promise<void>;
  rename(from: string, to: string): void | Promise<void>;
  link(from: string, to: string): void | Promise<void>;
  unlink(path: string): void | Promise<void>;
  utimes(path: string, accessed: number, modified: number): void | Promise<void>;
};

const direct: Calls = {
  stat: (path) => fs.statSync(path, { throwIfNoEntry: false }),
  readFile: fs.readFileSync,
  writeFile: fs.writeFileSync,
  rename: fs.renameSync,
  link: fs.linkSync,
  unlink: fs.unlinkSync,
  utimes: fs.utimesSync,
};

/** Linux's statfs numbers for ext2-4, XFS, Btrfs, tmpfs, overlayfs, ZFS and F2FS. */
const DISK_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0x794c7630, 0x2fc12fc1, 0xf2f52010]);
const MOUNT_MEMORY_MS = 10_000;
const MAX_REMEMBERED_FOLDERS = 1000;
const FLAGS = { replace: 'w', append: 'a', create: 'wx' } as const;

const ERRORS: Record<string, [FileErrorKind, string]> = {
  ENOENT: ['missing', 'no such file or folder'],
  ENOTDIR: ['missing', 'a part of the path is not a folder'],
  EEXIST: ['exists', 'it exists already'],
  EACCES: ['denied', 'permission denied'],
  EPERM: ['denied', 'operation not permitted'],
  EROFS: ['denied', 'the file system is read-only'],
  EXDEV: ['cross-device', 'the target is on another device'],
  ENAMETOOLONG: ['bad-name', 'the name is too long'],
  EISDIR: ['failed', 'it is a folder'],
  ENOSPC: ['full', 'no space is left on the device'],
  EDQUOT: ['full', 'the disk quota is used up'],
  // None of these is the fault of a file, which must not be disposed of as one that failed.
  EMFILE: ['unreachable', 'this process has too many open files'],
  ENFILE: ['unreachable', 'the system has too many open files'],
  EIO: ['unreachable', 'the device reports an I/O error'],
  ETIMEDOUT: ['unreachable', 'the host of the mount does not answer'],
  ENOTCONN: ['unreachable', 'the mount is not connected'],
  ESTALE: ['unreachable', 'the mount is stale'],
  EHOSTDOWN: ['unreachable', 'the host of the mount is down'],
};

function translate(error: unknown): never {
  const known = ERRORS[(error as NodeJS.ErrnoException).code ?? ''];
  throw known ? new FileError(...known) : error;
}

/**
 * On a local disk, a small operation takes less time than handing it to the thread pool does, so it is called
 * directly. On anything else, such as NFS, a call can hang, so it never runs on the event loop.
 */
export class LocalFileSystem implements FileSystem {
  readonly readOnly = false;
  readonly createsExclusively = true;
  readonly idle = true;
  readonly #callsByFolder = new Map<string, Calls>();
  #forgetAt = 0;

  async stat(path: string): Promise<FileInfo | undefined> {
    const stats = await this.#run(path, (calls) => calls.stat(path)).catch(ignoreMissing);
    // Reading a pipe or a device could block for ever.
    if (!stats || !(stats.isFile() || stats.isDirectory())) return undefined;
    return { kind: stats.isFile() ? 'file' : 'folder', size: stats.size, modified: Math.round(stats.mtimeMs) };
  }

  async list(path: string): Promise<FolderEntry[]> {
    const entries = await pooled.readdir(path, { withFileTypes: true }).catch(translate);
    return entries.map((entry) => ({
      name: entry.name,
      kind: entry.isFile() ? 'file' : entry.isDirectory() ? 'folder' : 'link',
    }));
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    try {
      yield* fs.createReadStream(path);
    } catch (error) {
      translate(error);
    }
  }

  readSmall(path: string): Promise<Buffer> {
    return this.#run(path, (calls) => calls.readFile(path));
  }

  async write(path: string, content: Content, { mode = 'replace', durable }: WriteOptions): Promise<void> {
    const flag = FLAGS[mode];
    const start = mode === 'append' ? ((await this.stat(path))?.size ?? 0) : undefined;
    if (Buffer.isBuffer(content) && content.length <= SMALL_FILE_BYTES && !durable) {
      try {
        return await this.#run(path, (calls) => calls.writeFile(path, content, { flag }));
      } catch (error) {
        if (isFileError(error, 'full')) await takeBack(path, start, content.length);
        throw error;
      }
    }
    const handle = await pooled.open(path, flag).catch(translate);
    let offered = 0;
    try {
      for await (const chunk of chunksOf(content)) {
        offered += chunk.length;
        await handle.writeFile(chunk);
      }
      if (durable) await handle.sync();
      await handle.close();
    } catch (error) {
      await handle.close().catch(() => {});
      await takeBack(path, start, offered);
      translate(error);
    }
  }

  rename(from: string, to: string): Promise<void> {
    return this.#run(from, (calls) =>
      calls === direct ? this.#run(to, (both) => both.rename(from, to)) : calls.rename(from, to),
    );
  }

  link(from: string, to: string): Promise<void> {
    return this.#run(to, (calls) => calls.link(from, to));
  }

  remove(path: string): Promise<void> {
    return this.#run(path, (calls) => calls.unlink(path));
  }

  async makeFolder(path: string): Promise<void> {
    await pooled.mkdir(path).catch(translate);
  }

  removeFolder(path: string): Promise<void> {
    return pooled.rmdir(path).catch(translate);
  }

  setModified(path: string, time: number): Promise<void> {
    return this.#run(path, (calls) => calls.utimes(path, Date.now() / 1000, time / 1000));
  }

  setPermissions(path: string, mode: number): Promise<void> {
    return pooled.chmod(path, mode).catch(translate);
  }

  async close(): Promise<void> {}

  async #run<T>(path: string, operation: (calls: Calls) => T | Promise<T>): Promise<T> {
    const folder = folderOf(path);
    if (Date.now() > this.#forgetAt || this.#callsByFolder.size > MAX_REMEMBERED_FOLDERS) {
      this.#callsByFolder.clear();
      this.#forgetAt = Date.now() + MOUNT_MEMORY_MS;
    }
    const calls = this.#callsByFolder.get(folder) ?? (await this.#examine(folder));
    try {
      const result = operation(calls);
      return result instanceof Promise ? await result : result;
    } catch (error) {
      return translate(error);
    }
  }

  async #examine(folder: string): Promise<Calls> {
    const mount = process.platform === 'linux' ? await pooled.statfs(folder).catch(() => undefined) : undefined;
    const calls = mount && DISK_TYPES.has(mount.type) ? direct : pooled;
    this.#callsByFolder.set(folder, calls);
    return calls;
  }
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

/** Undoes a write of up to `length` bytes that broke off. `start` is where an append began. */
async function takeBack(path: string, start: number | undefined, length: number): Promise<void> {
  try {
    if (start !== undefined) {
      // Any more, and someone who takes no lock has appended too.
      const added = (await pooled.stat(path)).size - start;
      if (added > 0 && added <= length) await pooled.truncate(path, start);
    } else if ((await pooled.lstat(path)).isFile()) await pooled.unlink(path);
  } catch {
    // The write's own error is the one to report.
  }
}
