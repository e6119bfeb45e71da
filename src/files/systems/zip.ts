import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type Options, type ZipFile } from 'yauzl';
import type { FileRef } from '../file-ref.ts';
import { FileError, type FileInfo, type FileSystem, type FolderEntry, IDLE_LIMIT_MS } from '../file-system.ts';
import type { ArchiveLimits } from '../file-systems.ts';
import { ReadOnlyFileSystem } from './read-only.ts';

interface Member {
  readonly info: FileInfo;
  readonly entry?: Entry;
  readonly children: Map<string, Member>;
}

interface Index {
  readonly zip: ZipFile;
  readonly root: Member;
  /** The archive as it was when this was read. */
  readonly of: FileInfo;
}

const openZip = promisify<string, Options, ZipFile>(yauzl.open);

/** The inside of a zip or jar file, which may lie on any file system, another archive included. */
export class ZipFileSystem extends ReadOnlyFileSystem implements FileSystem {
  readonly #archive: FileRef;
  readonly #limits: ArchiveLimits;
  readonly #decodeName: ((bytes: Buffer) => string) | undefined;
  #index: Promise<Index | undefined> = Promise.resolve(undefined);
  #expiry: NodeJS.Timeout | undefined;

  /** `decodeName` reads the names that the archive does not mark as UTF-8. */
  constructor(archive: FileRef, limits: ArchiveLimits, decodeName?: (bytes: Buffer) => string) {
    super();
    this.#archive = archive;
    this.#limits = limits;
    this.#decodeName = decodeName;
  }

  get idle(): boolean {
    return this.#expiry === undefined;
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    return find(await this.#current(), path)?.info;
  }

  async list(path: string): Promise<FolderEntry[]> {
    const folder = find(await this.#current(), path);
    if (folder?.info.kind !== 'folder') throw new FileError('missing', 'no such folder');
    return [...folder.children].map(([name, { info }]) => ({ name, kind: info.kind, info }));
  }

  async *read(path: string): AsyncGenerator<Buffer> {
    const index = await this.#current();
    const entry = find(index, path)?.entry;
    if (!index || !entry) throw new FileError('missing', 'no such file');
    if (entry.isEncrypted()) throw new FileError('denied', 'it is encrypted');
    let checksum = 0;
    for await (const chunk of await promisify<Entry, Readable>(index.zip.openReadStream).call(index.zip, entry)) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (checksum !== entry.crc32) throw new FileError('failed', 'its checksum is wrong; the archive is damaged');
  }

  async close(): Promise<void> {
    clearTimeout(this.#expiry);
    this.#expiry = undefined;
    const last = this.#index;
    this.#index = Promise.resolve(undefined);
    // Reads that are under way keep the file open until they end.
    (await last.catch(() => undefined))?.zip.close();
  }

  /** The index, read again when the archive has changed. */
  #current(): Promise<Index | undefined> {
    this.#expiry = this.#expiry?.refresh() ?? setTimeout(() => this.close(), IDLE_LIMIT_MS).unref();
    this.#index = this.#index
      .catch(() => undefined)
      .then(async (known) => {
        let info: FileInfo | undefined;
        try {
          info = await this.#archive.stat();
          if (known && info?.size === known.of.size && info.modified === known.of.modified) return known;
        } catch (error) {
          known?.zip.close();
          throw error;
        }
        known?.zip.close();
        return info?.kind === 'file' ? this.#load(info) : undefined;
      });
    return this.#index;
  }

  async #load(of: FileInfo): Promise<Index> {
    const zip = await this.#open();
    try {
      return { zip, root: await this.#readEntries(zip), of };
    } catch (error) {
      zip.close();
      throw error;
    }
  }

  /** A zip file is read from its end, so one that is not on this machine is copied here first. */
  async #open(): Promise<ZipFile> {
    const options = { lazyEntries: true, autoClose: false, decodeStrings: false };
    if (this.#archive.origin.scheme === 'file') return openZip(this.#archive.path, options);
    const copy = join(tmpdir(), `myelin-${randomUUID()}.zip`);
    try {
      await pipeline(this.#limited(this.#archive.open()), createWriteStream(copy, { flags: 'wx', mode: 0o600 }));
      return await openZip(copy, options);
    } finally {
      // The open descriptor keeps the content.
      await rm(copy, { force: true });
    }
  }

  async *#limited(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let total = 0;
    for await (const chunk of chunks) {
      total += chunk.length;
      if (total > this.#limits.bytes) throw this.#tooLarge();
      yield chunk;
    }
  }

  async #readEntries(zip: ZipFile): Promise<Member> {
    if (zip.entryCount > this.#limits.entries) {
      throw new FileError(
        'failed',
        `the archive has more than ${this.#limits.entries} entries ([limits] archive_entries)`,
      );
    }
    const entries: Entry[] = [];
    await new Promise((resolve, reject) => {
      zip.on('error', reject).on('end', resolve);
      zip.on('entry', (entry: Entry) => {
        entries.push(entry);
        zip.readEntry();
      });
      zip.readEntry();
    });
    // The library checks each entry against its stated size as it is read.
    if (entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0) > this.#limits.bytes) throw this.#tooLarge();
    const root = folderMember();
    for (const entry of entries) add(root, this.#nameOf(entry), entry);
    return root;
  }

  #nameOf(entry: Entry): string {
    const bytes = entry.fileNameRaw;
    const markedUtf8 = (entry.generalPurposeBitFlag & 0x800) !== 0;
    // Many tools write UTF-8 without marking it.
    const name =
      this.#decodeName && !markedUtf8
        ? this.#decodeName(bytes)
        : isUtf8(bytes)
          ? bytes.toString()
          : yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, bytes, entry.extraFields, false);
    const portable = name.replaceAll('\\', '/');
    if (yauzl.validateFileName(portable)) {
      throw new FileError('bad-name', `the archive has an entry outside itself: ${JSON.stringify(name)}`);
    }
    return portable;
  }

  #tooLarge(): FileError {
    return new FileError('failed', `the archive holds more than ${this.#limits.bytes} bytes ([limits] archive_bytes)`);
  }
}

function folderMember(): Member {
  return { info: { kind: 'folder', size: 0, modified: 0 }, children: new Map() };
}

function partsOf(path: string): string[] {
  return path.split('/').filter((part) => part !== '' && part !== '.');
}

/** Archives need not have entries for their folders. */
function add(root: Member, name: string, entry: Entry): void {
  const parts = partsOf(name);
  const fileName = name.endsWith('/') ? undefined : parts.pop();
  let folder = root;
  for (const part of parts) {
    if (!folder.children.has(part)) folder.children.set(part, folderMember());
    folder = folder.children.get(part)!;
  }
  if (fileName === undefined) return;
  const info: FileInfo = { kind: 'file', size: entry.uncompressedSize, modified: entry.getLastModDate().getTime() };
  folder.children.set(fileName, { info, entry, children: new Map() });
}

function find(index: Index | undefined, path: string): Member | undefined {
  return partsOf(path).reduce((member, part) => member?.children.get(part), index?.root);
}
