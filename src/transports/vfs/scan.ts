import { createHash } from 'node:crypto';
import type { FileRef } from '../../files/file-ref.ts';
import { type FileInfo, type FolderEntry, ignoreMissing } from '../../files/file-system.ts';
import { LOCK_SUFFIX } from '../../files/locks.ts';
import { pause } from '../../platform/pause.ts';
import { Breather } from './breather.ts';
import type { Selection } from './poller-config.ts';

export const MARKER_SUFFIX = '.fail';

/** A file that a listing showed. Its reference is made only when its turn comes, to keep a long list small. */
export interface Candidate {
  readonly folder: FileRef;
  readonly name: string;
  /** The folder's path below the source: empty, or such as `/eu/2031`. */
  readonly below: string;
  info: FileInfo | undefined;
}

export interface ScanHooks {
  onLock(folder: FileRef, entry: FolderEntry): Promise<void>;
  /** True when the `.fail` file is a marker and not data. `isOrphan`: the file that it would mark has gone. */
  isMarker(file: FileRef, isOrphan: boolean): Promise<boolean>;
  /** A subfolder that files are moved to must not be polled. */
  isTarget(folder: FileRef): boolean;
  onUnreadable(error: unknown): void;
}

/** The files below `root` whose names are wanted, in the order in which they are to be taken. */
export async function scan(root: FileRef, selection: Selection, hooks: ScanHooks): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  const breather = new Breather();
  const visit = async (folder: FileRef, below: string): Promise<void> => {
    const entries = await folder.list();
    let names: Set<string> | undefined;
    for (const entry of entries) {
      const { name, kind, info } = entry;
      if (breather.isDue) await breather.rest();
      if (name.endsWith(LOCK_SUFFIX)) await hooks.onLock(folder, entry).catch(hooks.onUnreadable);
      else if (kind === 'folder') {
        if (!selection.recursive || hooks.isTarget(folder.child(name))) continue;
        await visit(folder.child(name), `${below}/${name}`).catch(ignoreMissing).catch(hooks.onUnreadable);
      } else {
        if (name.endsWith(MARKER_SUFFIX)) {
          names ??= new Set(entries.map((each) => each.name));
          if (await hooks.isMarker(folder.child(name), !names.has(name.slice(0, -MARKER_SUFFIX.length)))) continue;
        }
        if (selection.pattern?.matches(name) ?? true) candidates.push({ folder, name, below, info });
      }
    }
  };
  await visit(root, '');
  return selection.sortBy ? sorted(candidates, selection, breather) : candidates;
}

async function sorted(
  candidates: Candidate[],
  { sortBy, ascending }: Selection,
  breather: Breather,
): Promise<Candidate[]> {
  if (sortBy !== 'Name') {
    for (const candidate of candidates) {
      if (breather.isDue) await breather.rest();
      // One that cannot be examined is reported when its turn comes.
      candidate.info ??= await candidate.folder
        .child(candidate.name)
        .stat()
        .catch(() => undefined);
    }
  }
  const measure = ({ info }: Candidate): number => (sortBy === 'Size' ? info?.size : info?.modified) ?? 0;
  const byName = (a: Candidate, b: Candidate): number => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0);
  const compare = sortBy === 'Name' ? byName : (a: Candidate, b: Candidate) => measure(a) - measure(b) || byName(a, b);
  return candidates.sort(ascending ? compare : (a, b) => compare(b, a));
}

export function needsInfo({ maxBytes, minAge, maxAge, skipsEmpty, steadyFor }: Selection): boolean {
  return skipsEmpty || [maxBytes, minAge, maxAge, steadyFor].some((limit) => limit !== undefined);
}

export function isWanted(info: FileInfo | undefined, selection: Selection): info is FileInfo {
  if (info?.kind !== 'file') return false;
  const { maxBytes = Infinity, minAge = -Infinity, maxAge = Infinity, skipsEmpty } = selection;
  const age = Date.now() - info.modified;
  return info.size <= maxBytes && age > minAge && age < maxAge && !(skipsEmpty && info.size === 0);
}

export async function isSteady(file: FileRef, ms: number, signal: AbortSignal): Promise<boolean> {
  const before = await checksum(file);
  await pause(ms, signal);
  return !signal.aborted && before === (await checksum(file));
}

/** Tells a file from a later one of the same name. */
export async function versionOf(file: FileRef, { size, modified }: FileInfo): Promise<string> {
  return modified === 0 && file.system.readOnly ? checksum(file) : `${size}@${modified}`;
}

async function checksum(file: FileRef): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of file.open()) hash.update(chunk);
  return hash.digest('base64');
}
