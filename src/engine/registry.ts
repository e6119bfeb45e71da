import { posix } from 'node:path';
import type { Resource } from '../message/resource.ts';

/** Where keys that are not local entries are looked up. */
export interface Registry {
  /** The same object for as long as the resource is unchanged. */
  get(key: string): Resource | undefined;
  /** Writes a resource, or with `path@name` one of its properties; undefined removes it. */
  write(key: string, text: string | undefined): void;
  /** Has the next `get` of every key look at the files again. */
  expire(): void;
}

const ROOTS = new Map([
  ['conf:', 'config'],
  ['/_system/config/', 'config'],
  ['local:', 'local'],
  ['/_system/local/', 'local'],
  ['resources:', 'governance/mi-resources'],
]);

/** A key as a path under the registry's root, such as `config/a/b.xsd`. Undefined for one that leads out of its root. */
export function registryPath(key: string): string | undefined {
  const [, prefix = '', rest] = /^((?:conf|gov|local|resources):|\/_system\/(?:config|governance|local)\/)?(.*)$/s.exec(
    key,
  )!;
  const path = posix.normalize(`./${rest!.replaceAll('\\', '/')}`).replace(/\/$/, '');
  const isInside = path !== '.' && path !== '..' && !path.startsWith('../') && !path.includes('\0');
  return isInside ? `${ROOTS.get(prefix) ?? 'governance'}/${path}` : undefined;
}

/** The first that has a key answers for it, and takes writes to it. A new key goes to `writable`. */
export function layered(registries: readonly Registry[], writable: Registry): Registry {
  return {
    get: (key) => registries.reduce<Resource | undefined>((found, registry) => found ?? registry.get(key), undefined),
    write: (key, text) =>
      (registries.find((registry) => registry.get(key.split('@')[0]!)) ?? writable).write(key, text),
    expire() {
      for (const registry of registries) registry.expire();
    },
  };
}
