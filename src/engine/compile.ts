import { errorText } from '../diagnostics/error-text.ts';
import type { Position, Problems } from '../diagnostics/problems.ts';
import { BROKEN, type BrokenFields } from './catalog.ts';
import type { Configuration } from './configuration.ts';
import type { ArtifactDefinition } from './define.ts';
import type { ArtifactKind } from './kinds.ts';
import { type Switches, switchesOf } from './observation.ts';
import { Scope } from './scope.ts';
import { placeOf } from './spec/places.ts';
import type { MessageSource, Start } from './transport.ts';

/** A key that will be looked up at run time, kept so that a missing one can be warned of at load. */
export interface Reference {
  /** Undefined for a local entry or registry resource. */
  readonly kind: ArtifactKind<unknown> | undefined;
  readonly key: string;
  readonly at: Position;
}

/** Something that runs while an artifact is deployed: a listener, a poller, a timer. */
export interface Activity {
  /** It keeps running through a redeployment for as long as its key stays the same. */
  readonly key: string;
  readonly start: Start;
  readonly at: Position;
  readonly runsInEveryWorker: boolean;
}

/** What compiling one artifact reads and leaves behind. */
export class Compilation {
  /** Holds the local entries and the registry; other artifacts are found at run time. */
  readonly resources: Configuration;
  readonly problems: Problems;
  readonly kind: ArtifactKind<unknown> | undefined;
  readonly name: string;
  /** Its root element, such as `inboundEndpoint`. */
  readonly element: string;
  readonly fields: object;
  /** Its `trace` and `statistics` attributes, as operators have left them. */
  readonly switches: Switches;
  /** Its activities run, and it takes messages. `startOnLoad`, `suspend` and operators clear it. */
  isActive = true;
  readonly references: Reference[] = [];
  readonly claims: { readonly key: string; readonly what: string }[] = [];
  readonly activities: Activity[] = [];
  /** Where its messages come in, which is where `verify` feeds them. */
  readonly sources: MessageSource[] = [];
  readonly disposers: (() => void | Promise<void>)[] = [];
  readonly preparations: Promise<void>[] = [];
  /** Each says whether something that was read at load is still the same. If not, the artifact is compiled again. */
  readonly assumptions: ((resources: Configuration) => boolean)[] = [];

  constructor(
    resources: Configuration,
    problems: Problems,
    kind: ArtifactKind<unknown> | undefined,
    name: string,
    { element, fields }: ArtifactDefinition = { element: '', fields: {} },
  ) {
    this.element = element.replace('{}', '');
    this.fields = fields;
    this.switches = switchesOf(fields);
    this.resources = resources;
    this.problems = problems;
    this.kind = kind;
    this.name = name;
  }

  /** Whether all that it read at load is still the same. What can no longer be read is not. */
  holdsFor(resources: Configuration): boolean {
    try {
      return this.assumptions.every((holds) => holds(resources));
    } catch {
      return false;
    }
  }

  /** Waits for the preparations, including those that they add. */
  async settle(): Promise<void> {
    while (this.preparations.length) await Promise.all(this.preparations.splice(0));
  }

  async dispose(): Promise<void> {
    for (const dispose of this.disposers.splice(0).reverse()) {
      try {
        await dispose();
      } catch (error) {
        this.resources.log.warn(`Removing "${this.name}" failed: ${errorText(error)}`);
      }
    }
  }
}

export interface CompiledArtifact {
  readonly kind: ArtifactKind<unknown>;
  readonly name: string;
  readonly definition: ArtifactDefinition;
  /** Undefined for an artifact that is not for this server. */
  value: unknown;
  readonly compilation: Compilation;
}

/** Undefined for a definition that could not be read. The result is usable once its compilation has settled without errors. */
export function compileArtifact(
  definition: ArtifactDefinition,
  resources: Configuration,
  problems: Problems,
  fallbackName?: string,
): CompiledArtifact | undefined {
  const { element, fields } = definition;
  if (element === BROKEN) {
    new Scope(new Compilation(resources, problems, undefined, ''), definition).steps((fields as BrokenFields).steps);
    return undefined;
  }
  const spec = resources.runtime.catalog.artifacts.get(element)!;
  const kind = spec.kind(fields);
  const name = spec.name(fields) ?? fallbackName;
  if (name === undefined) problems.error('missing', placeOf(definition), `<${element}> needs the attribute "name"`);
  const compilation = new Compilation(resources, problems, kind, name ?? '', definition);
  const scope = new Scope(compilation, definition);
  const value = scope.attempt(() => spec.compile(fields, scope));
  const artifact: CompiledArtifact = { kind, name: name ?? '', definition, value, compilation };
  if (value instanceof Promise) {
    artifact.value = undefined;
    scope.prepare(async () => {
      artifact.value = await value;
    });
  }
  return artifact;
}
