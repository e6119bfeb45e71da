import { Resource } from '../message/resource.ts';
import { type Registry, registryPath } from './registry.ts';

const MAX_WRITES = 10_000;

/** Reads through to `files`, and keeps what is written in memory. */
export function offlineRegistry(files: Registry): Registry {
  const written = new Map<string, Resource | undefined>();
  const pathOf = (key: string): string => registryPath(key) ?? key;
  const get = (key: string): Resource | undefined =>
    written.size > 0 && written.has(pathOf(key)) ? written.get(pathOf(key)) : files.get(key);
  return {
    get,
    write(name, text) {
      const [key = '', property] = name.split('@');
      const old = get(key);
      const properties = new Map(old?.properties);
      if (property !== undefined && text !== undefined) properties.set(property, text);
      else if (property !== undefined) properties.delete(property);
      const content = property === undefined ? text : (old?.bytes ?? '');
      written.delete(pathOf(key));
      written.set(pathOf(key), content === undefined ? undefined : new Resource(key, content, { properties }));
      if (written.size > MAX_WRITES) written.delete(written.keys().next().value!);
    },
    expire: () => files.expire(),
  };
}
