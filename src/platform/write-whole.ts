import { mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** By renaming, so that no reader sees half a file. A link stays a link, and permissions are kept. `flush` waits for the disk. */
export function writeWhole(path: string, content: Buffer | string, { flush = false } = {}): void {
  const mode = statSync(path, { throwIfNoEntry: false })?.mode;
  const target = mode === undefined ? path : realpathSync(path);
  const draft = join(dirname(target), `.${basename(target)}.${process.pid}`);
  mkdirSync(dirname(target), { recursive: true });
  try {
    writeFileSync(draft, content, { ...(mode !== undefined && { mode }), flush });
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}
