import { FileRef } from './file-ref.ts';
import { FileError, type FileSystem } from './file-system.ts';
import { connectionOptions } from './options.ts';
import { LocalFileSystem } from './systems/local.ts';
import { displayUrl, type FileUrl, localUrl } from './url.ts';

export interface FileSystemSettings {
  /** Where relative paths in options start. */
  readonly home: string;
  /** The OpenSSH file of trusted SFTP hosts; by default the user's own. */
  readonly knownHosts?: string | undefined;
  /** The PEM certificates that TLS servers must chain to; by default those that Node knows. */
  readonly trusted?: () => string[] | undefined;
  readonly archiveLimits: ArchiveLimits;
}

export interface ArchiveLimits {
  readonly bytes: number;
  readonly entries: number;
}

const MAX_SERVERS = 1000;

/** Opens URLs. Those with the same server, login and connection options share their connections. */
export class FileSystems {
  readonly settings: FileSystemSettings;
  readonly #local = new LocalFileSystem();
  readonly #open = new Map<string, FileSystem>();

  constructor(settings: FileSystemSettings) {
    this.settings = settings;
  }

  /** Connects to nothing yet. */
  async resolve(url: FileUrl): Promise<FileRef> {
    if (url.scheme === 'file') return new FileRef(this.#local, url, url.path);
    const key = identity(url);
    let system = this.#open.get(key);
    if (!system) {
      const created = await this.#create(url);
      this.#makeRoom();
      system = this.#open.get(key) ?? created;
      this.#open.set(key, system);
    }
    return new FileRef(system, url, url.path);
  }

  local(path: string): FileRef {
    const url = localUrl(path);
    return new FileRef(this.#local, url, url.path);
  }

  async close(): Promise<void> {
    const systems = [...this.#open.values()];
    this.#open.clear();
    await Promise.all(systems.map((system) => system.close()));
  }

  #makeRoom(): void {
    if (this.#open.size < MAX_SERVERS) return;
    for (const [key, system] of this.#open) if (system.idle) this.#open.delete(key);
    if (this.#open.size >= MAX_SERVERS) throw new FileError('failed', `${MAX_SERVERS} file servers are in use already`);
  }

  async #create(url: FileUrl): Promise<FileSystem> {
    switch (url.scheme) {
      case 'file':
        return this.#local;
      case 'ftp':
      case 'ftps':
        return new (await import('./systems/ftp.ts')).FtpFileSystem(url, this.settings);
      case 'sftp':
        return new (await import('./systems/sftp.ts')).SftpFileSystem(url, this.settings);
      case 'webdav':
      case 'webdavs':
        return new (await import('./systems/webdav.ts')).WebDavFileSystem(url, this.settings);
      case 'http':
      case 'https':
        return new (await import('./systems/http.ts')).HttpFileSystem(url, this.settings);
      case 'zip':
      case 'jar': {
        const { ZipFileSystem } = await import('./systems/zip.ts');
        return new ZipFileSystem(await this.resolve(url.archive!), this.settings.archiveLimits);
      }
    }
  }
}

function identity(url: FileUrl): string {
  if (url.archive) return `${displayUrl(url.archive)}!${identity(url.archive)}`;
  return JSON.stringify([url.scheme, url.host, url.port, url.user, url.password, connectionOptions(url)]);
}
