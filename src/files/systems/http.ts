import * as http from 'node:http';
import * as https from 'node:https';
import {
  FileError,
  type FileInfo,
  type FileSystem,
  type FolderEntry,
  IDLE_LIMIT_MS,
  ignoreMissing,
  SILENCE_LIMIT_MS,
  UNKNOWN_SIZE,
} from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { serverQuery } from '../options.ts';
import { type FileUrl, hostAndPort } from '../url.ts';
import { requestError, statusError } from './http-status.ts';
import { ReadOnlyFileSystem } from './read-only.ts';
import { tlsOptions } from './tls-options.ts';

const MAX_REDIRECTS = 5;

/** Every URL is one file. */
export class HttpFileSystem extends ReadOnlyFileSystem implements FileSystem {
  readonly #url: FileUrl;
  readonly #settings: FileSystemSettings;
  readonly #plain = new http.Agent({ keepAlive: true, timeout: IDLE_LIMIT_MS });
  #secure: https.Agent | undefined;

  constructor(url: FileUrl, settings: FileSystemSettings) {
    super();
    this.#url = url;
    this.#settings = settings;
  }

  /** The agent closes unused connections itself. */
  readonly idle = true;

  async stat(path: string): Promise<FileInfo | undefined> {
    const response = await this.#request('HEAD', path)
      .catch((error: FileError) => {
        // Some servers, and signed URLs, allow only GET.
        if (error.kind === 'failed' || error.kind === 'denied') return this.#request('GET', path);
        throw error;
      })
      .catch(ignoreMissing);
    if (!response) return undefined;
    discard(response);
    const { 'content-length': length, 'last-modified': modified } = response.headers;

    const size = length === undefined ? UNKNOWN_SIZE : Number(length);
    return { kind: 'file', size, modified: Date.parse(String(modified)) || 0 };
  }

  async list(): Promise<FolderEntry[]> {
    throw new FileError('failed', 'HTTP has no folder listings; use a webdav: URL');
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    const body = await this.#request('GET', path);
    try {
      yield* body;
    } catch (error) {
      throw requestError(error);
    }
  }

  async close(): Promise<void> {
    this.#plain.destroy();
    this.#secure?.destroy();
  }

  async #request(method: 'GET' | 'HEAD', path: string): Promise<http.IncomingMessage> {
    const { scheme, user, password = '' } = this.#url;
    const first = new URL(`${scheme}://${hostAndPort(this.#url)}${path.split('/').map(encodeURIComponent).join('/')}`);
    first.search = new URLSearchParams(serverQuery(this.#url)).toString();
    let url = first;
    for (let redirects = 0; ; redirects++) {
      // The login is for this server alone.
      const response = await this.#send(
        method,
        url,
        user && url.origin === first.origin ? `${user}:${password}` : null,
      );
      const { statusCode = 0, headers } = response;
      if (statusCode < 300) return response;
      discard(response);
      if (statusCode >= 400 || !headers.location || redirects === MAX_REDIRECTS) throw statusError(statusCode);
      url = new URL(headers.location, url);
      if (url.protocol !== 'https:' && url.protocol !== first.protocol) {
        throw new FileError('untrusted', `the server redirects to a ${url.protocol} URL`);
      }
    }
  }

  #send(method: string, url: URL, auth: string | null): Promise<http.IncomingMessage> {
    const secure = url.protocol === 'https:';
    if (secure)
      this.#secure ??= new https.Agent({
        keepAlive: true,
        timeout: IDLE_LIMIT_MS,
        ...tlsOptions(this.#url, this.#settings),
      });
    const options = { method, auth, agent: secure ? this.#secure : this.#plain, timeout: SILENCE_LIMIT_MS };
    return new Promise((resolve, reject) => {
      let answered = false;
      const request = (secure ? https : http).request(url, options, (response) => {
        answered = true;
        resolve(response);
      });
      request.on('timeout', () => request.destroy(new Error('the server is silent')));
      request.on('error', (error: NodeJS.ErrnoException) => {
        if (answered) return;
        // A kept connection may have died unnoticed.
        if (request.reusedSocket && error.code === 'ECONNRESET') resolve(this.#send(method, url, auth));
        else reject(requestError(error));
      });
      request.end();
    });
  }
}

/** A body that has already arrived is skipped, which keeps the connection; any other is not waited for. */
function discard(response: http.IncomingMessage): void {
  if (response.complete) response.resume();
  else response.destroy();
}
