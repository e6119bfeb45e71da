import { formatPosition, type Position } from '../diagnostics/problems.ts';
import type { Catalog } from '../engine/catalog.ts';

export interface Mediator {
  readonly element: string;
  readonly at: Position;
}

export interface FileCoverage {
  readonly file: string;
  readonly mediators: number;
  readonly missed: readonly Mediator[];
}

/** Which mediators have run, over any number of runtimes. */
export class Coverage {
  readonly #mediators = new Map<string, Mediator & { hasRun: boolean }>();

  /** Counts every mediator that the catalog compiles from now on. */
  watch({ mediators }: Catalog): void {
    for (const [key, spec] of mediators) {
      mediators.set(key, {
        ...spec,
        compile: (fields, scope) => {
          const step = spec.compile(fields, scope);
          const place = formatPosition(scope.at);
          const mediator = this.#mediators.get(place) ?? { element: spec.element, at: scope.at, hasRun: false };
          this.#mediators.set(place, mediator);
          return (message) => {
            mediator.hasRun = true;
            return step(message);
          };
        },
      });
    }
  }

  byFile(): FileCoverage[] {
    const files = new Map<string, { file: string; mediators: number; missed: Mediator[] }>();
    const inOrder = [...this.#mediators.values()].sort((a, b) => a.at.line - b.at.line || a.at.column - b.at.column);
    for (const mediator of inOrder) {
      const { file } = mediator.at;
      const entry = files.get(file) ?? { file, mediators: 0, missed: [] };
      files.set(file, entry);
      entry.mediators++;
      if (!mediator.hasRun) entry.missed.push(mediator);
    }
    return [...files.values()].sort((a, b) => a.file.localeCompare(b.file));
  }
}
