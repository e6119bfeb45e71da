import { mkdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { FSWatcher } from 'chokidar';
import { errorText } from '../diagnostics/error-text.ts';
import type { Runtime } from '../engine/runtime.ts';
import { pause } from '../platform/pause.ts';
import { artifactFolders, isHidden } from './discovery.ts';

/** Longer than the 50 ms in which chokidar drops a second change of a file, so that the scan sees that change too. */
const CHANGE_DELAY_MS = 75;
/** Editors and copy tools delete a file before they write it again; it must not be undeployed in between. */
const REMOVAL_DELAY_MS = 400;
const LONGEST_DELAY_MS = 1000;
const FOLDER_CHECK_MS = 1000;
/** Keeps the cost of those checks small in a home with thousands of folders. */
const CHECK_MS_PER_FOLDER = 10;

/** Calls `onChange` soon after anything changes among the artifacts or in the registry. Resolves to a function that ends that. */
export async function watchHome({ settings, log }: Runtime, onChange: () => void): Promise<() => Promise<void>> {
  const { watch } = await import('chokidar');
  const { roots, isLeftOut } = artifactFolders(settings);
  try {
    mkdirSync(roots[0]!, { recursive: true });
  } catch {
    // A read-only home has nothing to watch there.
  }
  const folders = [...roots, settings.resolvePath('registry')];
  const ignored = (path: string): boolean =>
    !folders.includes(path) && path !== settings.home && (isHidden(path) || isLeftOut(path));
  const changes = new Debouncer(onChange);
  const stopping = new AbortController();
  const watchUntilStopped = async (): Promise<void> => {
    while (!stopping.signal.aborted) {
      const watcher = watch(folders, { ignoreInitial: true, atomic: false, ignored });
      watcher.on('all', (event) => changes.schedule(event.startsWith('unlink') ? REMOVAL_DELAY_MS : CHANGE_DELAY_MS));
      watcher.on('error', (error) => log.warn(`Changes to artifacts may go unnoticed: ${errorText(error)}`));
      const identities = new FolderIdentities(watcher);
      // Files may have changed while nothing watched them.
      watcher.once('ready', () => void identities.update().then(() => changes.schedule(0)));
      await identities.untilReplaced(stopping.signal);
      await watcher.close();
    }
  };
  const watching = watchUntilStopped();
  return async () => {
    changes.stop();
    stopping.abort();
    await watching;
  };
}

/** A watch stays with its folder when another takes that folder's place, by a rename or a changed link, and tells nobody. */
class FolderIdentities {
  readonly #watcher: FSWatcher;
  #known = new Map<string, string>();
  #isAnyReplaced = false;

  constructor(watcher: FSWatcher) {
    this.#watcher = watcher;
  }

  async update(): Promise<void> {
    const found = new Map<string, string>();
    for (const folder of Object.keys(this.#watcher.getWatched())) {
      const stats = await stat(folder, { bigint: true }).catch(() => undefined);
      const before = this.#known.get(folder);
      const identity = stats ? `${stats.dev} ${stats.ino}` : before;
      if (identity !== undefined) found.set(folder, identity);
      if (before !== undefined && identity !== before) this.#isAnyReplaced = true;
    }
    this.#known = found;
  }

  async untilReplaced(signal: AbortSignal): Promise<void> {
    while (!this.#isAnyReplaced) {
      await pause(Math.max(FOLDER_CHECK_MS, this.#known.size * CHECK_MS_PER_FOLDER), signal);
      if (signal.aborted) return;
      await this.update();
    }
  }
}

/** Runs an action once the latest delay that was asked for has passed, and every so often while events keep coming. */
class Debouncer {
  readonly #action: () => void;
  #timer: NodeJS.Timeout | undefined;
  #firstEventAt = 0;
  #dueAt = 0;
  #isStopped = false;

  constructor(action: () => void) {
    this.#action = action;
  }

  schedule(delay: number): void {
    if (this.#isStopped) return;
    const now = performance.now();
    if (!this.#timer) this.#firstEventAt = now;
    this.#dueAt = Math.max(this.#dueAt, now + delay);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#fire(), Math.min(this.#dueAt, this.#firstEventAt + LONGEST_DELAY_MS) - now);
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #fire(): void {
    this.#timer = undefined;
    if (this.#dueAt > performance.now() + 1) this.schedule(0);
    this.#action();
  }
}
