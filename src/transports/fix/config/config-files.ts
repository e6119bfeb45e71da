import type { Position } from '../../../diagnostics/problems.ts';

/** How a configuration reaches the files that it names. */
export interface ConfigFiles {
  /** The absolute path of a path or `file:` URL, which starts at the home folder when it is relative. */
  path(name: string): string;
  /** Undefined when there is no such file. Any other failure is reported at `at`. */
  read(path: string, at: Position): Buffer | undefined;
}
