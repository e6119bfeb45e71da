import type { Log } from '../diagnostics/log.ts';
import type { MessageHost } from '../message/host.ts';
import type { ReadOptions } from '../message/payload.ts';
import type { Resource } from '../message/resource.ts';
import { memoize } from '../platform/memoize.ts';
import { readIdentity, readTrustedCertificates } from '../settings/key-stores.ts';
import type { CompiledArtifact } from './compile.ts';
import { type ArtifactKind, LOCAL_ENTRIES, REGISTRIES } from './kinds.ts';
import { offlineRegistry } from './offline-registry.ts';
import { layered, type Registry } from './registry.ts';
import type { Runtime } from './runtime.ts';

/** Everything that is deployed at one moment. It never changes: a deployment makes a new one. */
export class Configuration implements MessageHost {
  readonly #storedKeys = memoize(readStoredKey, 32);
  readonly runtime: Runtime;
  readonly artifacts: readonly CompiledArtifact[];
  readonly registry: Registry;
  readonly #byKind = new Map<ArtifactKind<unknown>, Map<string, unknown>>();
  readonly #derived = new Map<unknown, unknown>();

  /** `packaged` holds the resources of applications and projects, which come before the home's own. */
  constructor(runtime: Runtime, artifacts: readonly CompiledArtifact[], packaged: readonly Registry[] = []) {
    this.runtime = runtime;
    this.artifacts = artifacts;
    for (const { kind, name, value } of artifacts) {
      if (value === undefined) continue;
      if (!this.#byKind.has(kind)) this.#byKind.set(kind, new Map());
      this.#byKind.get(kind)!.set(name, value);
    }
    const declared = [...this.all(REGISTRIES).values()];
    const files = layered([...packaged, ...declared, runtime.registry], declared[0] ?? runtime.registry);
    this.registry = runtime.mode === 'run' ? files : offlineRegistry(files);
  }

  get log(): Log {
    return this.runtime.log;
  }

  get readOptions(): ReadOptions {
    return this.runtime.readOptions;
  }

  find<T>(kind: ArtifactKind<T>, name: string): T | undefined {
    return this.#byKind.get(kind)?.get(name) as T | undefined;
  }

  all<T>(kind: ArtifactKind<T>): ReadonlyMap<string, T> {
    return (this.#byKind.get(kind) as Map<string, T> | undefined) ?? new Map<string, T>();
  }

  /** A deployed artifact, or else one held in a local entry or the registry. Faults when that one is broken. */
  resolve<T>(kind: ArtifactKind<T>, key: string): T | Promise<T> | undefined {
    const deployed = this.find(kind, key);
    if (deployed !== undefined) return deployed;
    const resource = this.resource(key);
    return resource && this.runtime.dynamicArtifacts.get(kind, resource, this);
  }

  /** What `build` makes of this configuration, such as a routing table; it runs once. */
  derive<T>(build: (configuration: Configuration) => T): T {
    if (!this.#derived.has(build)) this.#derived.set(build, build(this));
    return this.#derived.get(build) as T;
  }

  resource(key: string): Resource | undefined {
    return this.localEntry(key) ?? this.registry.get(key);
  }

  localEntry(key: string): Resource | undefined {
    return this.find(LOCAL_ENTRIES, key);
  }

  writeRegistry(key: string, text: string | undefined): void {
    this.runtime.recorder?.noteWrite('registry', key);
    this.registry.write(key, text);
  }

  systemProperty(name: string): string | undefined {
    return this.runtime.settings.systemProperty(name);
  }

  setSystemProperty(name: string, value: string | undefined): void {
    this.runtime.recorder?.noteWrite('system', name);
    this.runtime.settings.setSystemProperty(name, value);
  }

  environmentVariable(name: string): string | undefined {
    const { env } = this.runtime.settings;
    return Object.hasOwn(env, name) ? env[name] : undefined;
  }

  fileProperty(name: string): string | undefined {
    return this.runtime.settings.fileProperty(name);
  }

  configValue(name: string): string | undefined {
    return this.environmentVariable(name) ?? this.systemProperty(name) ?? this.fileProperty(name);
  }

  synapseProperty(name: string): string | undefined {
    return this.runtime.settings.synapseProperty(name);
  }

  secret(alias: string): string | undefined {
    return this.runtime.settings.secret(alias);
  }

  storedKey(half: 'public' | 'private', location: string, password: string, alias: string): string {
    return this.#storedKeys(JSON.stringify([half, this.runtime.settings.resolvePath(location), password, alias]));
  }
}

function readStoredKey(request: string): string {
  const [half, location, password, alias] = JSON.parse(request) as [string, string, string, string];
  const store = { location, password, alias };
  return half === 'public' ? readTrustedCertificates(store)[0]! : readIdentity(store).key;
}
