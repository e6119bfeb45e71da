import type { Problems } from '../diagnostics/problems.ts';
import type { Entry } from './entries.ts';
import type { Scalar } from './spec.ts';

export type PlaceholderKind = 'env' | 'sys' | 'secret' | 'ref' | '';

const PLACEHOLDER = /\$(env|sys|secret|ref|)\{([^{}]+)\}/g;

const WHEN_MISSING: Record<PlaceholderKind, (name: string) => [message: string, hint: string]> = {
  env: (name) => [
    `the environment variable ${name} is not set`,
    "Export it, or put it in the home folder's .env file.",
  ],
  sys: (name) => [`the system property ${name} is not set`, `Start with -D${name}=value.`],
  secret: (name) => [`there is no usable secret "${name}"`, `Add it under [secrets].`],
  ref: (name) => [
    `the setting ${name} has no value`,
    'Give the full dotted name of a key that is set or has a default.',
  ],
  '': (name) => [`${name} is neither a system property nor an environment variable`, 'The text stays as written.'],
};

/** Replaces the placeholders in settings. What is put in is never scanned again. */
export class Placeholders {
  readonly #lookUp: (kind: PlaceholderKind, name: string) => string | undefined;
  readonly #problems: Problems;
  readonly #isChecking: boolean;
  readonly #inProgress = new Set<Entry>();

  constructor(
    lookUp: (kind: PlaceholderKind, name: string) => string | undefined,
    problems: Problems,
    isChecking: boolean,
  ) {
    this.#lookUp = lookUp;
    this.#problems = problems;
    this.#isChecking = isChecking;
  }

  /** Undefined when a placeholder has no value, which has then been reported. */
  expand(entry: Entry): Scalar | readonly Scalar[] | undefined {
    if (this.#inProgress.has(entry)) {
      this.#problems.error('conflict', entry.at, 'this value refers to itself through its placeholders');
      return undefined;
    }
    this.#inProgress.add(entry);
    const items = [entry.value].flat().map((item) => (typeof item === 'string' ? this.#replace(item, entry) : item));
    this.#inProgress.delete(entry);
    if (!items.every((item) => item !== undefined)) return undefined;
    return typeof entry.value === 'object' ? items : items[0];
  }

  #replace(text: string, entry: Entry): string | undefined {
    let isComplete = true;
    const replaced = text.replace(PLACEHOLDER, (written: string, kind: PlaceholderKind, name: string) => {
      const errorsBefore = this.#problems.errorCount;
      const value = this.#lookUp(kind, name);
      if (value !== undefined) return value;
      if (kind !== '') isComplete = false;
      if (this.#problems.errorCount > errorsBefore) return written;
      const isTolerable = kind === '' || (this.#isChecking && kind !== 'ref');
      this.#problems[isTolerable ? 'warn' : 'error']('unresolved', entry.at, ...WHEN_MISSING[kind](name));
      return written;
    });
    return isComplete ? replaced : undefined;
  }
}
