import { errorText } from '../diagnostics/error-text.ts';
import type { Log } from '../diagnostics/log.ts';
import type { Position, ProblemCode, Problems } from '../diagnostics/problems.ts';
import type { Resource } from '../message/resource.ts';
import type { Settings } from '../settings/settings.ts';
import type { Compilation } from './compile.ts';
import type { ArtifactKind } from './kinds.ts';
import { lostTail, resolvePlaceholders } from './placeholders.ts';
import type { Runtime } from './runtime.ts';
import { placeOf } from './spec/index.ts';
import type { Start } from './transport.ts';

/** What an element can do at load: report problems, at its own place unless another is given; read what is outside it; and run. */
export class LoadScope {
  readonly compilation: Compilation;
  protected readonly definition: object;

  constructor(compilation: Compilation, definition: object) {
    this.compilation = compilation;
    this.definition = definition;
  }

  get runtime(): Runtime {
    return this.compilation.resources.runtime;
  }

  get settings(): Settings {
    return this.runtime.settings;
  }

  get log(): Log {
    return this.runtime.log;
  }

  get problems(): Problems {
    return this.compilation.problems;
  }

  get at(): Position {
    return placeOf(this.definition);
  }

  error(code: ProblemCode, text: string, hint?: string, at: Position = this.at): undefined {
    this.problems.error(code, at, text, hint);
    return undefined;
  }

  warn(code: ProblemCode, text: string, hint?: string, at: Position = this.at): void {
    this.problems.warn(code, at, text, hint);
  }

  /** Something outside the artifact is needed at load and is not there: an error, but only a warning for `myelin check`. */
  unresolved(text: string, hint?: string, at: Position = this.at): undefined {
    if (this.runtime.mode === 'check') this.warn('unresolved', text, hint, at);
    else this.error('unresolved', text, hint, at);
    return undefined;
  }

  /** Turns what `work` throws into a problem. */
  attempt<T>(work: () => T, code: ProblemCode = 'invalid-value', at?: Position): T | undefined {
    try {
      return work();
    } catch (error) {
      return this.error(code, errorText(error), undefined, at);
    }
  }

  // Things outside the artifact

  /** Notes a key that is looked up at run time, to warn if it leads nowhere. No kind means a resource. */
  refersTo(kind: ArtifactKind<unknown> | undefined, key: string, at: Position = this.at): void {
    this.compilation.references.push({ kind, key, at });
  }

  /** Reads a resource now. The artifact is compiled again when it changes. */
  resource(key: string): Resource | undefined {
    const resource = this.compilation.resources.resource(key);
    this.compilation.assumptions.push((resources) => resources.resource(key) === resource);
    return resource;
  }

  requiredResource(key: string, at?: Position): Resource | undefined {
    return (
      this.resource(key) ?? this.unresolved(`there is no local entry or registry resource "${key}"`, undefined, at)
    );
  }

  /** Resolves `$SYSTEM:`, `$FILE:`, `${configs.…}` and `{wso2:vault-lookup(…)}`. Undefined, and reported, when one has no value. */
  resolve(text: string, at?: Position): string | undefined {
    const resolution = resolvePlaceholders(text, this.compilation.resources);
    if ('missing' in resolution) return this.unresolved(`${resolution.missing} is not set`, resolution.hint, at);
    const tail = lostTail(text);
    if (tail) {
      const hint =
        'As upstream, a placeholder at the start stands for the whole value. Put all of the text in that value.';
      this.warn('no-effect', `${JSON.stringify(tail)} after the placeholder is left out`, hint, at);
    }
    return resolution.value;
  }

  /** Takes something that only one artifact can have, such as a path. Equal `parts` clash. */
  claims(what: string, parts: readonly unknown[]): void {
    this.compilation.claims.push({ what, key: JSON.stringify([this.compilation.kind?.noun, ...parts]) });
  }

  // Life cycle

  /** Work that must wait, such as loading a library. The artifact is deployed once it is done; a rejection is a problem. */
  prepare(work: () => Promise<void>): void {
    this.compilation.preparations.push(work().catch((error: unknown) => this.error('invalid-value', errorText(error))));
  }

  /** Runs something while the artifact is deployed in a daemon. See `Activity`. */
  runs(key: string, start: Start, runsInEveryWorker = false): void {
    const { kind, name, activities } = this.compilation;
    activities.push({ key: `${kind?.noun} ${name} ${key}`, start, at: this.at, runsInEveryWorker });
  }

  /** Runs once the artifact has been removed or replaced and the flows that used it have ended. */
  onDispose(dispose: () => void | Promise<void>): void {
    this.compilation.disposers.push(dispose);
  }
}
