import { Client, FTPError } from 'basic-ftp';
import { errorText } from '../../diagnostics/error-text.ts';
import { FileError, IDLE_LIMIT_MS, SILENCE_LIMIT_MS } from '../file-system.ts';
import type { FileSystemSettings } from '../file-systems.ts';
import { flagOption, OPTION } from '../options.ts';
import type { FileUrl } from '../url.ts';
import { isCertificateError, tlsOptions } from './tls-options.ts';

interface FtpConnection {
  readonly client: Client;
  /** What goes before a URL's path: the login folder, or nothing. */
  readonly root: string;
  /** Set once it has waited in the pool, where it may have died unnoticed. */
  expiry?: NodeJS.Timeout;
}

/** The logged-in connections to one server. FTP runs one command at a time on each. */
export class FtpPool {
  readonly #url: FileUrl;
  readonly #settings: FileSystemSettings;
  readonly #all = new Set<FtpConnection>();
  readonly #free: FtpConnection[] = [];

  constructor(url: FileUrl, settings: FileSystemSettings) {
    this.#url = url;
    this.#settings = settings;
  }

  get size(): number {
    return this.#all.size;
  }

  async take(): Promise<FtpConnection> {
    for (let kept = this.#free.pop(); kept; kept = this.#free.pop()) {
      clearTimeout(kept.expiry);
      if (!kept.client.closed) return kept;
      this.discard(kept);
    }
    const connection = await this.#connect();
    this.#all.add(connection);
    return connection;
  }

  give(connection: FtpConnection): void {
    connection.expiry = setTimeout(() => this.discard(connection), IDLE_LIMIT_MS).unref();
    this.#free.push(connection);
  }

  discard(connection: FtpConnection): void {
    clearTimeout(connection.expiry);
    connection.client.close();
    this.#all.delete(connection);
    const index = this.#free.indexOf(connection);
    if (index >= 0) this.#free.splice(index, 1);
  }

  discardFree(): void {
    for (const connection of [...this.#free]) this.discard(connection);
  }

  close(): void {
    for (const connection of this.#all) this.discard(connection);
  }

  async #connect(): Promise<FtpConnection> {
    const url = this.#url;
    const implicit = url.scheme === 'ftps' && flagOption(url, OPTION.implicitTls, false);
    const secureOptions = url.scheme === 'ftps' ? tlsOptions(url, this.#settings) : undefined;
    const client = new Client(SILENCE_LIMIT_MS);
    try {
      await client.access({
        host: url.host,
        port: url.port ?? (implicit ? 990 : 21),
        user: url.user ?? 'anonymous',
        password: url.password ?? 'anonymous',
        secure: implicit ? 'implicit' : url.scheme === 'ftps',
        ...(secureOptions && { secureOptions }),
      });
      const root = flagOption(url, OPTION.ftpUserDirIsRoot, true) ? await client.pwd() : '';
      return { client, root: root.replace(/\/$/, '') };
    } catch (error) {
      client.close();
      const refused = isCertificateError(error) || (error instanceof FTPError && error.code >= 500);
      throw new FileError(refused ? 'untrusted' : 'unreachable', errorText(error));
    }
  }
}
