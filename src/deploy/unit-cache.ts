import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import { errorText } from '../diagnostics/error-text.ts';
import { Problems, startOf } from '../diagnostics/problems.ts';
import { fileStamp } from '../engine/locations.ts';
import type { Runtime } from '../engine/runtime.ts';
import { isResourceFolder, readResourceFolder } from './packages/project.ts';
import { parseUnit, refuseDataService, type Unit } from './unit.ts';

/** File times move in steps, so a file this fresh may change again without its stamp changing. */
const UNSETTLED_MS = 2000;

interface Entry {
  readonly unit: Unit;
  /** What the unit was made from. */
  readonly content: string;
  /** Undefined while the file is too fresh for its stamp to be trusted. */
  readonly stamp: string | undefined;
}

/** Reads what discovery finds into units, and gives the same unit again for as long as the content is the same. */
export class UnitCache {
  readonly #runtime: Runtime;
  #entries = new Map<string, Entry>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  async read(paths: readonly string[]): Promise<Unit[]> {
    const entries = new Map<string, Entry>();
    for (const path of paths) {
      try {
        entries.set(path, await this.#read(path, this.#entries.get(path)));
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOENT') continue;
        entries.set(path, unreadable(path, error));
        // What a folder held must not be taken for deleted.
        for (const [file, entry] of this.#entries) if (file.startsWith(path + sep)) entries.set(file, entry);
      }
    }
    this.#entries = entries;
    return [...entries.values()].map(({ unit }) => unit);
  }

  async #read(path: string, known: Entry | undefined): Promise<Entry> {
    const stamp = fileStamp(path);
    if (known?.stamp !== undefined && known.stamp === stamp) return known;
    const stats = statSync(path);
    if (stats.isDirectory()) {
      if (!isResourceFolder(path)) throw listingError(path);
      const { unit, fingerprint } = readResourceFolder(path, this.#runtime);
      return known?.content === fingerprint ? known : { unit, content: fingerprint, stamp: undefined };
    }
    const isSettled = Date.now() - stats.ctimeMs > UNSETTLED_MS;
    const bytes = readFileSync(path);
    const content = createHash('sha1').update(bytes).digest('base64');
    const unit = known?.content === content ? known.unit : await this.#parse(path, bytes);
    return { unit, content, stamp: isSettled ? stamp : undefined };
  }

  async #parse(file: string, bytes: Buffer): Promise<Unit> {
    if (/\.car$/i.test(file)) return (await import('./packages/application.ts')).readApplication(file, this.#runtime);
    if (!/\.dbs$/i.test(file)) return parseUnit(file, bytes, this.#runtime.catalog);
    const problems = new Problems();
    refuseDataService(startOf(file), problems);
    return { file, artifacts: [], problems, isArtifact: true };
  }
}

function unreadable(file: string, error: unknown): Entry {
  const problems = new Problems();
  problems.error('unreadable', startOf(file), `it cannot be read: ${errorText(error)}`);
  return { unit: { file, artifacts: [], problems, isArtifact: true }, content: '', stamp: undefined };
}

/** Why discovery could not look into a folder. */
function listingError(folder: string): unknown {
  try {
    readdirSync(folder);
    return new Error('it could not be listed');
  } catch (error) {
    return error;
  }
}
