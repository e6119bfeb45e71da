import type { Problems } from '../diagnostics/problems.ts';
import { parseProperties } from '../java/properties.ts';
import { readOptionalText } from './user-file.ts';

interface Locator {
  systemProperty(name: string): string | undefined;
  resolvePath(relative: string): string;
}

/** `conf/file.properties`, which is read again after `-Dfile.properties.sync.interval` seconds. */
export class FileProperties {
  readonly #problems: Problems;
  #values = new Map<string, string>();
  #staleAt = 0;

  constructor(problems: Problems) {
    this.#problems = problems;
  }

  get(name: string, settings: Locator): string | undefined {
    if (Date.now() >= this.#staleAt) this.read(settings);
    return this.#values.get(name);
  }

  read(settings: Locator): void {
    const named = settings.systemProperty('properties.file.path');
    const file = settings.resolvePath(named && named !== 'default' ? named : 'conf/file.properties');
    this.#values = parseProperties(readOptionalText(file, this.#problems));
    const seconds = Number(settings.systemProperty('file.properties.sync.interval'));
    this.#staleAt = seconds > 0 ? Date.now() + seconds * 1000 : Number.POSITIVE_INFINITY;
  }
}
