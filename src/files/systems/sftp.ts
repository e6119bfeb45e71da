import { posix } from 'node:path';
import type { FileEntryWithStats, Stats } from 'ssh2';
import {
  type Content,
  chunksOf,
  FileError,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  ignoreMissing,
  isFileError,
  type WriteOptions,
} from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import type { FileUrl } from '../url.ts';
import { replaceBySteps } from './replace.ts';
import { SftpSession } from './sftp-session.ts';

/** The size that every server must accept, less room for the packet's head. */
const BLOCK_BYTES = 32 * 1024 - 1024;
/** Requests under way per transfer: about 1 MB, which hides the round trips. */
const WINDOW = 32;
const FLAGS = { replace: 'w', append: 'a', create: 'wx' } as const;

/** How far a write has been sent. */
interface Progress {
  position: number;
}

/**
 * Transfers use the SFTP requests themselves. The library's streams wait for each block in turn, make files
 * writable by all, and finish before the server has confirmed the close.
 */
export class SftpFileSystem implements FileSystem {
  readonly readOnly = false;
  readonly createsExclusively = true;
  readonly #url: FileUrl;
  readonly #settings: FileSystemSettings;
  #session: SftpSession | undefined;
  #opening: Promise<SftpSession> | undefined;

  constructor(url: FileUrl, settings: FileSystemSettings) {
    this.#url = url;
    this.#settings = settings;
  }

  get idle(): boolean {
    return !this.#opening && (this.#session?.closed ?? true);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const stats = await this.#ask((session) =>
      session.call<Stats>((sftp, done) => sftp.stat(session.root + path, done)),
    ).catch(ignoreMissing);
    return stats && infoOf(stats);
  }

  async list(path: string): Promise<FolderEntry[]> {
    const entries = await this.#ask((session) =>
      session.call<FileEntryWithStats[]>((sftp, done) => sftp.readdir(session.root + path, done)),
    );
    return entries.map(({ filename: name, attrs }) => {
      const info = infoOf(attrs);
      return info ? { name, kind: info.kind, info } : { name, kind: 'link' };
    });
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    const session = await this.#connected();
    const handle = await session.call<Buffer>((sftp, done) => sftp.open(session.root + path, 'r', done));
    const ahead: Promise<Buffer>[] = [];
    session.transfers++;
    try {
      // The window opens as blocks arrive full, so a small file costs few requests.
      for (let position = 0, window = 1; ; window = Math.min(window * 2, WINDOW)) {
        for (; ahead.length < window; position += BLOCK_BYTES)
          ahead.push(handled(readBlock(session, handle, position)));
        const block = await ahead.shift()!;
        if (block.length > 0) yield block;
        if (block.length < BLOCK_BYTES) return;
      }
    } finally {
      await Promise.allSettled(ahead);
      session.transfers--;
      await session.call((sftp, done) => sftp.close(handle, done)).catch(() => {});
    }
  }

  async write(path: string, content: Content, { mode = 'replace', durable }: WriteOptions): Promise<void> {
    const session = await this.#connected();
    const start = mode === 'append' ? ((await this.stat(path))?.size ?? 0) : 0;
    const handle = await session
      .call<Buffer>((sftp, done) => sftp.open(session.root + path, FLAGS[mode], done))
      .catch((error: unknown) => (mode === 'create' ? this.#failCreation(error, path) : Promise.reject(error)));
    const close = (): Promise<void> => session.call((sftp, done) => sftp.close(handle, done));
    const progress: Progress = { position: start };
    session.transfers++;
    try {
      await writeBlocks(session, handle, content, progress);
      if (durable) await session.call((sftp, done) => sftp.ext_openssh_fsync(handle, done)).catch(unlessUnsupported);
    } catch (error) {
      // The write's own error is the one to report.
      if (mode === 'append') await cutBack(session, handle, start, progress).catch(() => {});
      await close().catch(() => {});
      if (mode !== 'append') await session.call((sftp, done) => sftp.unlink(session.root + path, done)).catch(() => {});
      throw error;
    } finally {
      session.transfers--;
    }
    await close();
  }

  async rename(from: string, to: string): Promise<void> {
    const session = await this.#connected();
    const { root } = session;
    try {
      await session.call((sftp, done) => sftp.ext_openssh_rename(root + from, root + to, done));
    } catch (error) {
      // A bare "failure" is also what OpenSSH answers for a target on another device.
      if (isFileError(error, 'failed') && posix.dirname(from) !== posix.dirname(to))
        throw new FileError('cross-device', 'failure');
      unlessUnsupported(error);
      await replaceBySteps(this, from, to, (a, b) =>
        session.call((sftp, done) => sftp.rename(root + a, root + b, done)),
      );
    }
  }

  async link(from: string, to: string): Promise<void> {
    const session = await this.#connected();
    await session
      .call((sftp, done) => sftp.ext_openssh_hardlink(session.root + from, session.root + to, done))
      .catch((error: unknown) => this.#failCreation(error, to));
  }

  async remove(path: string): Promise<void> {
    const session = await this.#connected();
    await session.call((sftp, done) => sftp.unlink(session.root + path, done));
  }

  async makeFolder(path: string): Promise<void> {
    const session = await this.#connected();
    await session.call((sftp, done) => sftp.mkdir(session.root + path, done));
  }

  async removeFolder(path: string): Promise<void> {
    const session = await this.#connected();
    await session.call((sftp, done) => sftp.rmdir(session.root + path, done));
  }

  async setModified(path: string, time: number): Promise<void> {
    const session = await this.#connected();
    await session.call((sftp, done) => sftp.utimes(session.root + path, new Date(), new Date(time), done));
  }

  async setPermissions(path: string, mode: number): Promise<void> {
    const session = await this.#connected();
    await session.call((sftp, done) => sftp.chmod(session.root + path, mode, done));
  }

  async close(): Promise<void> {
    await this.#opening?.catch(() => {});
    this.#session?.close();
  }

  /** Version 3 of the protocol has no status for "exists". */
  async #failCreation(error: unknown, path: string): Promise<never> {
    const taken = isFileError(error, 'failed', 'denied') && (await this.stat(path));
    throw taken ? new FileError('exists', 'it exists already') : error;
  }

  async #connected(): Promise<SftpSession> {
    if (this.#session && !this.#session.closed) return this.#session;
    this.#opening ??= SftpSession.open(this.#url, this.#settings).finally(() => {
      this.#opening = undefined;
    });
    this.#session = await this.#opening;
    return this.#session;
  }

  /** For requests that change nothing: a kept connection that turns out dead is replaced at once. */
  async #ask<T>(request: (session: SftpSession) => Promise<T>): Promise<T> {
    const kept = this.#session;
    const session = await this.#connected();
    try {
      return await request(session);
    } catch (error) {
      if (session !== kept || !isFileError(error, 'unreachable')) throw error;
      session.close();
      return request(await this.#connected());
    }
  }
}

function infoOf(stats: Stats): FileInfo | undefined {
  if (!stats.isFile() && !stats.isDirectory()) return undefined;
  return { kind: stats.isFile() ? 'file' : 'folder', size: stats.size ?? 0, modified: (stats.mtime ?? 0) * 1000 };
}

/** The library throws a plain error, before sending anything, for an extension that the server did not offer. */
function unlessUnsupported(error: unknown): void {
  if (error instanceof FileError) throw error;
}

/** Marks a promise that is awaited later, so that its failure is not reported as unhandled meanwhile. */
function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

/** A full block, unless the file ends in it. A server may answer with less than was asked. */
async function readBlock(session: SftpSession, handle: Buffer, position: number): Promise<Buffer> {
  const block = Buffer.allocUnsafe(BLOCK_BYTES);
  let filled = 0;
  while (filled < BLOCK_BYTES) {
    const count = await session.call<number>((sftp, done) =>
      sftp.read(handle, block, filled, BLOCK_BYTES - filled, position + filled, done),
    );
    if (!count) break;
    filled += count;
  }
  return block.subarray(0, filled);
}

async function writeBlocks(session: SftpSession, handle: Buffer, content: Content, progress: Progress): Promise<void> {
  const underWay: Promise<void>[] = [];
  try {
    for await (const chunk of chunksOf(content)) {
      for (let offset = 0; offset < chunk.length; offset += BLOCK_BYTES) {
        if (underWay.length === WINDOW) await underWay.shift();
        const length = Math.min(BLOCK_BYTES, chunk.length - offset);
        const { position } = progress;
        underWay.push(handled(session.call((sftp, done) => sftp.write(handle, chunk, offset, length, position, done))));
        progress.position += length;
      }
    }
    await Promise.all(underWay);
  } finally {
    await Promise.allSettled(underWay);
  }
}

/** Undoes an append that broke off, unless someone who takes no lock has appended too. */
async function cutBack(session: SftpSession, handle: Buffer, start: number, { position }: Progress): Promise<void> {
  const { size } = await session.call<Stats>((sftp, done) => sftp.fstat(handle, done));
  if (size > start && size <= position)
    await session.call((sftp, done) => sftp.fsetstat(handle, { size: start }, done));
}
