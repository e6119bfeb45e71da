import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { type Client, FTPError } from 'basic-ftp';
import { errorText } from '../../diagnostics/error-text.ts';
import { Slots } from '../../platform/slots.ts';
import {
  type Content,
  chunksOf,
  FileError,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  isFileError,
  type WriteOptions,
} from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { FTP_TYPES, OPTION } from '../options.ts';
import type { FileUrl } from '../url.ts';
import { FtpPool } from './ftp-pool.ts';
import { replaceBySteps } from './replace.ts';

/** Servers often limit the connections from one address. */
const CONNECTIONS = 4;

type Command<T> = (client: Client, fullPath: string, root: string) => Promise<T>;

export class FtpFileSystem implements FileSystem {
  readonly readOnly = false;
  readonly createsExclusively = false;
  readonly #pool: FtpPool;
  readonly #type: string;
  readonly #commands = new Slots(CONNECTIONS);
  // Apart from the commands: an upload that holds the last slot may be waiting for a download.
  readonly #downloads = new Slots(CONNECTIONS);

  constructor(url: FileUrl, settings: FileSystemSettings) {
    this.#pool = new FtpPool(url, settings);
    this.#type = FTP_TYPES.get(url.options.get(OPTION.fileType)?.toUpperCase() ?? '') ?? 'I';
  }

  get idle(): boolean {
    return this.#pool.size === 0;
  }

  stat(path: string): Promise<FileInfo | undefined> {
    return this.#run(path, statOn, true);
  }

  async list(path: string): Promise<FolderEntry[]> {
    // Servers expand wildcards in LIST's argument, so the folder is entered instead.
    const listIn: Command<FolderEntry[]> = async (client, folder) => {
      await client.cd(folder);
      return (await client.list()).map(({ name, isFile, isDirectory }) => ({
        name,
        kind: isFile ? 'file' : isDirectory ? 'folder' : 'link',
      }));
    };
    return this.#run(path, listIn, true).catch((error) => this.#explain(error, path));
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    const data = new PassThrough().on('error', () => {});
    // The library ends the stream even when the transfer fails, so only its promise says that the file is whole.
    const download: Command<unknown> = (client, file) => this.#typed(client, () => client.downloadTo(data, file));
    const outcome = this.#downloads
      .run(() => this.#attempt(path, download, false))
      .then(
        () => undefined,
        (error: unknown) => {
          data.destroy();
          return error;
        },
      );
    try {
      yield* this.#type === 'A' ? withLineEnds(data, '\n') : data;
    } catch {
      // The outcome has the cause.
    } finally {
      data.destroy();
    }
    const error = await outcome;
    if (error) await this.#explain(error, path);
  }

  async write(path: string, content: Content, { mode = 'replace' }: WriteOptions): Promise<void> {
    if (mode === 'create' && (await this.stat(path))) throw new FileError('exists', 'it exists already');
    let sourceError: unknown;
    let hasBegun = false;
    await this.#run(path, async (client, file) => {
      const chunks = afterHandshake(client, content, () => {
        hasBegun = true;
      });
      const source = Readable.from(this.#type === 'A' ? withLineEnds(chunks, '\r\n') : chunks, { objectMode: false });
      source.on('error', (error) => {
        if (!client.closed) sourceError = error;
      });
      try {
        await this.#typed(client, () => client[mode === 'append' ? 'appendFrom' : 'uploadFrom'](source, file));
      } finally {
        source.destroy();
      }
    }).catch(async (error) => {
      // FTP cannot cut a file short, so the part of an append stays.
      if (hasBegun && mode !== 'append') await this.remove(path).catch(() => {});
      if (sourceError instanceof FileError) throw sourceError;
      return this.#explain(error, path.slice(0, path.lastIndexOf('/') + 1));
    });
  }

  async rename(from: string, to: string): Promise<void> {
    checkName(to);
    await replaceBySteps(this, from, to, (a, b) =>
      this.#run(a, (client, source, root) => client.rename(source, root + b)),
    ).catch((error) => this.#explain(error, from));
  }

  async remove(path: string): Promise<void> {
    await this.#run(path, (client, file) => client.remove(file)).catch((error) => this.#explain(error, path));
  }

  async makeFolder(path: string): Promise<void> {
    await this.#run(path, (client, folder) => client.send(`MKD ${folder}`));
  }

  async removeFolder(path: string): Promise<void> {
    await this.#run(path, async (client, folder, root) => {
      await client.cd(root || '/');
      await client.removeEmptyDir(folder);
    });
  }

  async setModified(path: string, time: number): Promise<void> {
    const stamp = new Date(time).toISOString().replace(/\D/g, '').slice(0, 14);
    // vsftpd has only the older form.
    await this.#run(path, (client, file) =>
      client.send(`MFMT ${stamp} ${file}`).catch(() => client.send(`MDTM ${stamp} ${file}`)),
    );
  }

  async setPermissions(path: string, mode: number): Promise<void> {
    await this.#run(path, (client, file) => client.send(`SITE CHMOD ${mode.toString(8)} ${file}`));
  }

  async close(): Promise<void> {
    this.#pool.close();
  }

  #run<T>(path: string, command: Command<T>, repeatable = false): Promise<T> {
    return this.#commands.run(() => this.#attempt(path, command, repeatable));
  }

  async #attempt<T>(path: string, command: Command<T>, repeatable: boolean): Promise<T> {
    checkName(path);
    const connection = await this.#pool.take();
    try {
      const result = await command(connection.client, connection.root + path, connection.root);
      this.#pool.give(connection);
      return result;
    } catch (error) {
      if (isRefusal(error) && !connection.client.closed) {
        this.#pool.give(connection);
        throw new FileError('failed', errorText(error));
      }
      this.#pool.discard(connection);
      if (!repeatable || !connection.expiry) throw new FileError('unreachable', errorText(error));
      // The server may have restarted since the kept connections were last used.
      this.#pool.discardFree();
      return this.#attempt(path, command, false);
    }
  }

  /** Connections stay in binary mode between transfers, because SIZE needs it. */
  async #typed<T>(client: Client, transfer: () => Promise<T>): Promise<T> {
    if (this.#type === 'I') return transfer();
    await client.send(`TYPE ${this.#type}`);
    try {
      return await transfer();
    } finally {
      if (!client.closed) await client.send('TYPE I');
    }
  }

  /** FTP has one reply for "not there" and "not allowed". */
  async #explain(error: unknown, path: string): Promise<never> {
    if (isFileError(error, 'failed') && !(await this.stat(path))) {
      throw new FileError('missing', 'no such file or folder');
    }
    throw error;
  }
}

/** The server said no, as opposed to the control (421) or data (425, 426) connection failing. */
function isRefusal(error: unknown): boolean {
  return error instanceof FTPError && error.code > 426;
}

function checkName(path: string): void {
  if (/[\r\n]/.test(path)) throw new FileError('bad-name', 'FTP cannot carry a name with a line break');
}

async function statOn(client: Client, path: string): Promise<FileInfo | undefined> {
  const orNothing = (error: unknown): undefined => {
    if (!isRefusal(error)) throw error;
  };
  // Asked first, because some servers give a SIZE for folders too.
  if (await client.cd(path).catch(orNothing)) return { kind: 'folder', size: 0, modified: 0 };
  const size = await client.size(path).catch(async (error: unknown) => {
    if (!(error instanceof FTPError) || (error.code !== 500 && error.code !== 502)) return orNothing(error);
    // An old server without SIZE.
    const cut = path.lastIndexOf('/') + 1;
    if (!(await client.cd(path.slice(0, cut)).catch(orNothing))) return undefined;
    return (await client.list()).find((entry) => entry.name === path.slice(cut))?.size;
  });
  if (size === undefined) return undefined;
  return { kind: 'file', size, modified: (await client.lastMod(path).catch(orNothing))?.getTime() || 0 };
}

/**
 * The library would end an empty upload in the middle of a resumed TLS handshake, which the server refuses. It reads
 * only once the server has opened the file, and `onBegin` hears of that.
 */
async function* afterHandshake(client: Client, content: Content, onBegin: () => void): AsyncGenerator<Buffer> {
  onBegin();
  const socket = client.ftp.dataSocket;
  if (socket instanceof TLSSocket && !(socket.getFinished() && socket.getPeerFinished())) {
    await once(socket, 'secureConnect');
  }
  yield* chunksOf(content);
}

/** ASCII transfers use CR LF on the wire. */
async function* withLineEnds(chunks: AsyncIterable<Buffer>, end: string): AsyncGenerator<Buffer> {
  let held = '';
  for await (const chunk of chunks) {
    const text = held + chunk.toString('latin1');
    held = text.endsWith('\r') ? '\r' : '';
    yield Buffer.from(text.slice(0, text.length - held.length).replace(/\r?\n/g, end), 'latin1');
  }
  if (held) yield Buffer.from(held);
}
