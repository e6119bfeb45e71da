import { readFileSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import type { Problems } from '../diagnostics/problems.ts';
import { startOf } from './entries.ts';

/** The bytes of a file that need not exist. One that exists and cannot be read is an error. */
export function readOptionalFile(file: string, problems: Problems): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'ENOENT' && code !== 'ENOTDIR') problems.error('unreadable', startOf(file), errorText(error));
    return undefined;
  }
}
