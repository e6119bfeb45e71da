import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { type FileSystem, isFileError } from '../file-system.ts';

/**
 * Renames over a file on a server whose rename may refuse to replace one. The old file steps aside instead of
 * being deleted first, so that it survives a rename that fails for another reason.
 */
export async function replaceBySteps(
  system: FileSystem,
  from: string,
  to: string,
  rename: (from: string, to: string) => Promise<unknown>,
): Promise<void> {
  try {
    await rename(from, to);
    return;
  } catch (error) {
    if (isFileError(error, 'unreachable')) throw error;
    if ((await system.stat(to))?.kind !== 'file' || !(await system.stat(from))) throw error;
  }
  const aside = posix.join(posix.dirname(to), `file${randomUUID()}`);
  await rename(to, aside);
  try {
    await rename(from, to);
  } catch (error) {
    await rename(aside, to);
    throw error;
  }
  await system.remove(aside);
}
