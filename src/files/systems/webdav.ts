import { randomUUID } from 'node:crypto';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { posix } from 'node:path';
import { Readable } from 'node:stream';
import { AuthType, createClient, type FileStat, type WebDAVClient } from 'webdav';
import {
  type Content,
  chunksOf,
  FileError,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  IDLE_LIMIT_MS,
  ignoreMissing,
  isFileError,
  SILENCE_LIMIT_MS,
  type WriteOptions,
} from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { type FileUrl, hostAndPort } from '../url.ts';
import { requestError, statusError } from './http-status.ts';
import { tlsOptions } from './tls-options.ts';

/** Aborts a request whose server stays silent. Progress puts the moment off. */
class Patience {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  #timer: NodeJS.Timeout | undefined;

  wait(): void {
    this.rest();
    this.#timer = setTimeout(() => this.abort(new FileError('unreachable', 'the server is silent')), SILENCE_LIMIT_MS);
  }

  rest(): void {
    clearTimeout(this.#timer);
  }

  abort(reason: unknown): void {
    this.#controller.abort(reason);
  }
}

export class WebDavFileSystem implements FileSystem {
  readonly readOnly = false;
  // Not every server honours If-None-Match.
  readonly createsExclusively = false;
  /** The agent closes unused connections itself. */
  readonly idle = true;
  readonly #url: FileUrl;
  readonly #settings: FileSystemSettings;
  #client: WebDAVClient | undefined;
  #agent: HttpAgent | undefined;

  constructor(url: FileUrl, settings: FileSystemSettings) {
    this.#url = url;
    this.#settings = settings;
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const stat = await this.#ask((client, { signal }) => client.stat(path, { signal })).catch(ignoreMissing);
    return stat && infoOf(stat as FileStat);
  }

  async list(path: string): Promise<FolderEntry[]> {
    const stats = await this.#ask((client, { signal }) => client.getDirectoryContents(path, { signal }));
    return stats.map((stat) => ({ name: stat.basename, kind: infoOf(stat).kind, info: infoOf(stat) }));
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    const patience = new Patience();
    const { signal } = patience;
    // The library's own read stream hides a transfer that is cut short.
    const response = await this.#run((client) => client.customRequest(path, { method: 'GET', signal }), patience);
    try {
      patience.wait();
      for await (const chunk of (response as unknown as { body: Readable }).body) {
        patience.rest();
        yield chunk;
        patience.wait();
      }
    } catch (error) {
      throw requestError(signal.reason ?? error);
    } finally {
      patience.rest();
    }
  }

  async write(path: string, content: Content, { mode = 'replace' }: WriteOptions): Promise<void> {
    // This also settles the kind of login, which a body that is sent only once cannot do.
    const present = await this.stat(path);
    if (present && mode === 'create') throw new FileError('exists', 'it exists already');
    if (!present || mode !== 'append') return this.#put(path, content, mode !== 'create');
    // WebDAV cannot append.
    const joined = posix.join(posix.dirname(path), `file${randomUUID()}`);
    await this.#put(joined, () => Readable.from(concatenate(this.read(path), content)), true);
    await this.rename(joined, path);
  }

  async rename(from: string, to: string): Promise<void> {
    // The server deletes the target first, even a whole collection, and some do so before they look at the source.
    const target = await this.stat(to);
    if (target?.kind === 'folder') throw new FileError('failed', 'a folder has that name');
    if (target && !(await this.stat(from))) throw new FileError('missing', 'no such file');
    await this.#run((client, { signal }) => client.moveFile(from, to, { signal }));
  }

  remove(path: string): Promise<void> {
    return this.#run((client, { signal }) => client.deleteFile(path, { signal }));
  }

  makeFolder(path: string): Promise<void> {
    return this.#run((client, { signal }) => client.createDirectory(path, { signal }));
  }

  async removeFolder(path: string): Promise<void> {
    if ((await this.list(path)).length > 0) throw new FileError('failed', 'it is not empty');
    await this.remove(`${path}/`);
  }

  async close(): Promise<void> {
    this.#agent?.destroy();
  }

  async #put(path: string, content: Content, overwrite: boolean): Promise<void> {
    const stored = await this.#run((client, patience) => {
      const body = Buffer.isBuffer(content) ? content : Readable.from(watched(content, patience));
      return client.putFileContents(path, body, { overwrite, signal: patience.signal });
    });
    if (!stored) throw new FileError('exists', 'it exists already');
  }

  /** For requests that change nothing: a kept connection may have died unnoticed. */
  #ask<T>(request: (client: WebDAVClient, patience: Patience) => Promise<T>): Promise<T> {
    return this.#run(request).catch((error: unknown) => {
      if (!isFileError(error, 'unreachable') || !/hang up|ECONNRESET|EPIPE/.test(String(error))) throw error;
      return this.#run(request);
    });
  }

  async #run<T>(
    request: (client: WebDAVClient, patience: Patience) => Promise<T>,
    patience = new Patience(),
  ): Promise<T> {
    const client = this.#client ?? this.#createClient();
    patience.wait();
    try {
      return await request(client, patience);
    } catch (error) {
      const { status, response } = error as { status?: number; response?: { body?: Readable } };
      // An unread body would keep its connection from being used again.
      response?.body?.resume();
      throw status ? statusError(status) : requestError(patience.signal.reason ?? error);
    } finally {
      patience.rest();
    }
  }

  #createClient(): WebDAVClient {
    const { scheme, user: username, password = '' } = this.#url;
    const pooling = { keepAlive: true, timeout: IDLE_LIMIT_MS };
    const tls = scheme === 'webdavs' ? tlsOptions(this.#url, this.#settings) : undefined;
    this.#agent = tls ? new HttpsAgent({ ...pooling, ...tls }) : new HttpAgent(pooling);
    this.#client = createClient(`${tls ? 'https' : 'http'}://${hostAndPort(this.#url)}`, {
      [tls ? 'httpsAgent' : 'httpAgent']: this.#agent,
      ...(username && { authType: AuthType.Auto, username, password }),
    });
    return this.#client;
  }
}

function infoOf({ type, size, lastmod }: FileStat): FileInfo {
  return { kind: type === 'file' ? 'file' : 'folder', size: size || 0, modified: Date.parse(lastmod) || 0 };
}

async function* concatenate(first: AsyncIterable<Buffer>, second: Content): AsyncGenerator<Buffer> {
  yield* first;
  yield* chunksOf(second);
}

/** A source that fails aborts the request, so that the server never takes a part for the whole. */
async function* watched(content: Content, patience: Patience): AsyncGenerator<Buffer> {
  try {
    for await (const chunk of chunksOf(content)) {
      patience.wait();
      yield chunk;
    }
  } catch (error) {
    patience.abort(error);
    throw error;
  }
}
