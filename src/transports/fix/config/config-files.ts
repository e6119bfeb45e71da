import { readFileSync } from 'node:fs';
import { errorText } from '../../../diagnostics/error-text.ts';
import type { Position, Problems } from '../../../diagnostics/problems.ts';
import { filePathOf } from '../../../engine/locations.ts';
import type { Settings } from '../../../settings/settings.ts';

/** How a configuration reaches the files that it names. */
export class ConfigFiles {
  readonly settings: Settings;
  readonly #problems: Problems;

  constructor(settings: Settings, problems: Problems) {
    this.settings = settings;
    this.#problems = problems;
  }

  /** The absolute path of a path or `file:` URL, which starts at the home folder when it is relative. */
  path(name: string): string {
    return filePathOf(name, this.settings);
  }

  /** Undefined when there is no such file. Any other failure is reported at `at`. */
  read(path: string, at: Position): Buffer | undefined {
    try {
      return readFileSync(path);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'ENOENT' && code !== 'ENOTDIR')
        this.#problems.error('unreadable', at, `${path}: ${errorText(error)}`);
      return undefined;
    }
  }
}
