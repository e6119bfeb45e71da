import { createWriteStream, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Runtime } from '../../engine/runtime.ts';
import { FileRef } from '../../files/file-ref.ts';
import { LocalFileSystem } from '../../files/systems/local.ts';
import { ZipFileSystem } from '../../files/systems/zip.ts';
import { localUrl } from '../../files/url.ts';

/** What an application and those inside it may still unpack. */
export interface Allowance {
  bytes: number;
  entries: number;
}

/** Java's code, which nothing here reads. */
const NOT_NEEDED = /\.(?:jar|zip)$/i;

/** A new folder under `data/`, where no cleaner of temporary files will find it; elsewhere when nothing may be written there. */
export function newUnpackFolder({ mode, settings }: Runtime): string {
  try {
    if (mode === 'run') {
      const parent = settings.resolvePath('data/unpacked');
      mkdirSync(parent, { recursive: true });
      for (const name of readdirSync(parent).filter(isOrphan)) removeFolder(join(parent, name));
      return made(mkdtempSync(join(parent, `${process.pid}-`)));
    }
  } catch {
    // The home is read-only.
  }
  return made(mkdtempSync(join(tmpdir(), 'myelin-car-')));
}

const ownFolders = new Set<string>();

function made(folder: string): string {
  ownFolders.add(folder);
  return folder;
}

function isOrphan(name: string): boolean {
  const owner = Number.parseInt(name, 10);
  // In a container every start has the same process id.
  if (owner === process.pid) return ![...ownFolders].some((folder) => folder.endsWith(name));
  try {
    process.kill(owner, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

export function removeFolder(folder: string): void {
  ownFolders.delete(folder);
  rmSync(folder, { recursive: true, force: true });
}

/** Throws for a damaged archive, one with a path that leads outside it, and one past the allowance. */
export async function unpack(archive: string, folder: string, allowance: Allowance): Promise<void> {
  const url = localUrl(archive);
  const zip = new ZipFileSystem(new FileRef(new LocalFileSystem(), url, url.path), { ...allowance });
  const copy = async (path: string): Promise<void> => {
    mkdirSync(join(folder, path), { recursive: true });
    for (const { name, kind, info } of await zip.list(path)) {
      const member = `${path}/${name}`;
      allowance.entries--;
      allowance.bytes -= info?.size ?? 0;
      if (kind === 'folder') await copy(member);
      else if (!NOT_NEEDED.test(name)) await pipeline(zip.read(member), createWriteStream(join(folder, member)));
    }
  };
  try {
    await copy('');
  } finally {
    await zip.close();
  }
}
