import { errorText } from '../diagnostics/error-text.ts';
import { formatPosition, Problems } from '../diagnostics/problems.ts';
import { Fault } from '../message/fault.ts';
import type { Resource } from '../message/resource.ts';
import { type CompiledArtifact, compileArtifact } from './compile.ts';
import type { Configuration } from './configuration.ts';
import type { ArtifactKind } from './kinds.ts';
import type { Runtime } from './runtime.ts';

/** A load may fail for a passing reason, such as a WSDL's server being down. */
const RETRY_MS = 5000;

interface Failure {
  readonly fault: Fault;
  /** Another one may have what it lacked. */
  readonly configuration: Configuration;
  readonly retryAt: number;
}

type Loaded = CompiledArtifact | Failure;

/** Sequences, endpoints and templates that live in the registry or a local entry. Each version is compiled once. */
export class DynamicArtifacts {
  readonly #loaded = new WeakMap<Resource, Loaded | Promise<Loaded>>();
  /** The version in use of each file or local entry. */
  readonly #latest = new Map<string, { readonly resource: Resource; readonly artifact: CompiledArtifact }>();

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

  /** Retires those whose entry the new configuration no longer has. */
  prune(configuration: Configuration): void {
    for (const [identity, { resource }] of this.#latest)
      if (!isCurrent(resource, configuration)) this.#retire(identity, configuration.runtime);
  }

  async dispose(): Promise<void> {
    for (const { artifact } of this.#latest.values()) await artifact.compilation.dispose();
  }

  async #load(resource: Resource, configuration: Configuration): Promise<Loaded> {
    try {
      const artifact = await compileEntry(resource, configuration);
      // A local entry may be read from a file that is in the registry too.
      const isLocal = configuration.localEntry(resource.key) === resource;
      const identity = isLocal ? `entry ${resource.key}` : (resource.location ?? resource.key);
      this.#retire(identity, configuration.runtime);
      this.#latest.set(identity, { resource, artifact });
      return artifact;
    } catch (error) {
      const fault = new Fault(`The entry "${resource.key}" cannot be loaded: ${errorText(error)}`);
      return { fault, configuration, retryAt: performance.now() + RETRY_MS };
    }
  }

  #retire(identity: string, runtime: Runtime): void {
    const latest = this.#latest.get(identity);
    if (!latest) return;
    const { resource, artifact } = latest;
    this.#latest.delete(identity);
    if (this.#loaded.get(resource) === artifact) this.#loaded.delete(resource);
    runtime.retirements.add(runtime.afterCurrentFlows(), () => artifact.compilation.dispose());
  }
}

/** Throws its first error. */
async function compileEntry(resource: Resource, configuration: Configuration): Promise<CompiledArtifact> {
  const problems = new Problems();
  const definition = configuration.runtime.catalog.readArtifact(resource.xml, problems);
  const artifact = compileArtifact(definition, configuration, problems, resource.key);
  await artifact?.compilation.settle();
  const error = problems.all.find(({ severity }) => severity === 'error');
  if (artifact && !error) return artifact;
  await artifact?.compilation.dispose();
  throw new Error(error && `${formatPosition(error)} ${error.message}`);
}

function isCurrent(resource: Resource, configuration: Configuration): boolean {
  try {
    return configuration.resource(resource.key) === resource;
  } catch {
    return false;
  }
}

function isStale(loaded: Loaded | Promise<Loaded>, configuration: Configuration): boolean {
  if (loaded instanceof Promise) return false;
  if ('fault' in loaded) return loaded.configuration !== configuration || performance.now() >= loaded.retryAt;
  return !loaded.compilation.holdsFor(configuration);
}

function compiledValue<T>(kind: ArtifactKind<T>, resource: Resource, loaded: Loaded): T {
  if ('fault' in loaded) throw loaded.fault;
  if (loaded.kind !== kind) throw new Fault(`The entry "${resource.key}" holds no ${kind.noun}`);
  return loaded.value as T;
}
