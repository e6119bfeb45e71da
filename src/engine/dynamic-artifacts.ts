import { errorText } from '../diagnostics/error-text.ts';
import { formatPosition, Problems } from '../diagnostics/problems.ts';
import { Fault } from '../message/fault.ts';
import type { Resource } from '../message/resource.ts';
import { type CompiledArtifact, compileArtifact } from './compile.ts';
import type { Configuration } from './configuration.ts';
import type { ArtifactKind } from './kinds.ts';

type Loaded = CompiledArtifact | Fault;

/** Sequences, endpoints and templates that live in the registry or a local entry. Each version is compiled once. */
export class DynamicArtifacts {
  readonly #loaded = new WeakMap<Resource, Loaded | Promise<Loaded>>();
  readonly #latest = new Map<string, CompiledArtifact>();

  get<T>(kind: ArtifactKind<T>, resource: Resource, configuration: Configuration): T | Promise<T> {
    let loaded = this.#loaded.get(resource);
    if (!loaded || isStale(loaded, configuration)) {
      loaded = this.#load(resource, configuration);
      this.#loaded.set(resource, loaded);
      void loaded.then((settled) => this.#loaded.set(resource, settled));
    }
    return loaded instanceof Promise
      ? loaded.then((settled) => compiledValue(kind, resource, settled))
      : compiledValue(kind, resource, loaded);
  }

  async dispose(): Promise<void> {
    for (const artifact of this.#latest.values()) await artifact.compilation.dispose();
  }

  async #load(resource: Resource, configuration: Configuration): Promise<Loaded> {
    const { runtime } = configuration;
    const problems = new Problems();
    try {
      const definition = runtime.catalog.readArtifact(resource.xml, problems);
      const artifact = compileArtifact(definition, configuration, problems, resource.key);
      await artifact?.compilation.settle();
      const error = problems.all.find(({ severity }) => severity === 'error');
      if (error || !artifact) {
        await artifact?.compilation.dispose();
        throw new Error(error && `${formatPosition(error)} ${error.message}`);
      }
      const identity = resource.location ?? resource.key;
      const previous = this.#latest.get(identity);
      this.#latest.set(identity, artifact);
      if (previous) void runtime.afterCurrentFlows().then(() => previous.compilation.dispose());
      return artifact;
    } catch (error) {
      return new Fault(`The entry "${resource.key}" cannot be loaded: ${errorText(error)}`);
    }
  }
}

function isStale(loaded: Loaded | Promise<Loaded>, configuration: Configuration): boolean {
  return 'compilation' in loaded && !loaded.compilation.assumptions.every((holds) => holds(configuration));
}

function compiledValue<T>(kind: ArtifactKind<T>, resource: Resource, loaded: Loaded): T {
  if (loaded instanceof Fault) throw loaded;
  if (loaded.kind !== kind) throw new Fault(`The entry "${resource.key}" holds no ${kind.noun}`);
  return loaded.value as T;
}
