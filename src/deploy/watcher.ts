import { mkdirSync } from 'node:fs';
import { errorText } from '../diagnostics/error-text.ts';
import type { Runtime } from '../engine/runtime.ts';
import { artifactFolders, isHidden } from './discovery.ts';

/** Longer than the 50 ms in which chokidar drops a second change of a file, so that the scan sees that change too. */
const CHANGE_DELAY_MS = 75;
/** Editors and copy tools delete a file before they write it again; it must not be undeployed in between. */
const REMOVAL_DELAY_MS = 400;
const LONGEST_DELAY_MS = 1000;

/** Calls `onChange` soon after anything changes among the artifacts or in the registry. Resolves to a function that ends that. */
export async function watchHome({ settings, log }: Runtime, onChange: () => void): Promise<() => Promise<void>> {
  const { watch } = await import('chokidar');
  const { roots, isLeftOut } = artifactFolders(settings);
  let timer: NodeJS.Timeout | undefined;
  let firstEventAt = 0;
  let dueAt = 0;
  const schedule = (delay: number): void => {
    const now = performance.now();
    if (!timer) firstEventAt = now;
    dueAt = Math.max(dueAt, now + delay);
    clearTimeout(timer);
    timer = setTimeout(fire, Math.min(dueAt, firstEventAt + LONGEST_DELAY_MS) - now);
  };
  const fire = (): void => {
    timer = undefined;
    if (dueAt > performance.now() + 1) schedule(0);
    onChange();
  };

  try {
    mkdirSync(roots[0]!, { recursive: true });
  } catch {
    // A read-only home has nothing to watch there.
  }
  const folders = [...roots, settings.resolvePath('registry')];
  const ignored = (path: string): boolean =>
    !folders.includes(path) && path !== settings.home && (isHidden(path) || isLeftOut(path));
  const watcher = watch(folders, { ignoreInitial: true, atomic: false, ignored });
  watcher.on('all', (event) => schedule(event.startsWith('unlink') ? REMOVAL_DELAY_MS : CHANGE_DELAY_MS));
  watcher.on('error', (error) => log.warn(`Changes to artifacts may go unnoticed: ${errorText(error)}`));
  // Files may have changed between the first deployment and now.
  watcher.once('ready', () => schedule(0));
  return async () => {
    await watcher.close();
    clearTimeout(timer);
  };
}
