import type { FlowMessage } from '../../engine/flow-message.ts';
import type { FileRef } from '../../files/file-ref.ts';
import { FileError, type FileInfo } from '../../files/file-system.ts';
import type { Files } from '../../files/files.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { pause } from '../../platform/pause.ts';
import type { Arguments } from '../arguments.ts';
import type { Result } from '../placement.ts';

export interface Context {
  readonly files: Files;
  /** The working folder. */
  readonly root: FileRef;
  readonly message: FlowMessage;
}

/** Reads its arguments, which it can also do at load, and returns the work. */
export type Operation = (args: Arguments) => (context: Context) => Promise<Result>;

export interface Found {
  readonly file: FileRef;
  readonly info: FileInfo;
  /** Below the folder that was walked. */
  readonly relative: string;
}

export type Filter = (name: string, info: FileInfo) => boolean;

const AGE_UNITS: Record<string, number> = { '': 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Undefined when every file is wanted. */
export function readFilter(args: Arguments, patternArgument?: string): Filter | undefined {
  const isAnt = args.choice('fileFilterType', ['regex', 'ant']) === 'ant';
  const [include, exclude] = ['includeFiles', 'excludeFiles'].map((name) =>
    args.parse(name, (text) => compileJavaRegex(isAnt ? antToRegex(text) : text)),
  );
  const pattern = patternArgument ? args.parse(patternArgument, compileJavaRegex) : undefined;
  const maxAge = args.parse('maxFileAge', parseAge);
  if (!include && !exclude && !pattern && !maxAge) return undefined;
  return (name, { modified }) =>
    [pattern, include].every((each) => each?.matches(name) ?? true) &&
    !exclude?.matches(name) &&
    !(maxAge && Date.now() - modified > maxAge);
}

function antToRegex(pattern: string): string {
  return pattern.replace(/\*\*\/|\*+|[^\w]/g, (mark) => {
    if (mark === '**/') return '';
    return mark.startsWith('*') ? '.*' : mark === '?' ? '.' : `\\Q${mark}\\E`;
  });
}

function parseAge(text: string): number {
  const [, amount, unit = ''] = /^(\d+)([smhd]?)$/.exec(text.toLowerCase()) ?? [];
  if (amount === undefined) throw new Error(`"${text}" is not an age, such as 90s, 5m, 2h or 1d`);
  return Number(amount) * AGE_UNITS[unit]!;
}

export async function existing(file: FileRef, kind?: FileInfo['kind']): Promise<FileInfo> {
  const info = await file.stat();
  if (!info) throw new FileError('missing', `${file.url} does not exist`);
  if (kind && info.kind !== kind) throw new FileError('bad-name', `${file.url} is not a ${kind}`);
  return info;
}

/** Files and folders by name, each folder before its content. Links to folders are left out. */
export async function walk(folder: FileRef, depth: number, prefix = '', found: Found[] = []): Promise<Found[]> {
  for (const entry of (await folder.list()).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const file = folder.child(entry.name);
    const info = entry.info ?? (await file.stat());
    if (!info || (info.kind === 'folder' && entry.kind === 'link')) continue;
    found.push({ file, info, relative: prefix + entry.name });
    if (info.kind === 'folder' && depth > 0) await walk(file, depth - 1, `${prefix}${entry.name}/`, found);
  }
  return found;
}

export function filesAmong(found: readonly Found[], filter: Filter | undefined): Found[] {
  return found.filter(({ file, info }) => info.kind === 'file' && (filter?.(file.name, info) ?? true));
}

export function readDepth(args: Arguments, isRecursive: boolean): number {
  const depth = args.integer('subDirectoryMaxDepth', -1) ?? -1;
  return !isRecursive ? 0 : depth < 0 ? Infinity : depth;
}

/** A check that refuses files that are still growing. */
export function readSteadiness(args: Arguments): (files: readonly FileRef[]) => Promise<void> {
  const ms = args.integer('timeBetweenSizeCheck');
  return async (files) => {
    if (!ms) return;
    const sizes: (number | undefined)[] = [];
    for (const file of files) sizes.push((await file.stat())?.size);
    await pause(ms);
    for (const [index, file] of files.entries()) {
      if ((await file.stat())?.size !== sizes[index]) throw new Error(`${file.url} is still being written`);
    }
  };
}
