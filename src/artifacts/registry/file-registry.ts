import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileStamp } from '../../engine/locations.ts';
import { type Registry, registryPath } from '../../engine/registry.ts';
import { parseProperties } from '../../java/properties.ts';
import { Fault } from '../../message/fault.ts';
import { Resource } from '../../message/resource.ts';
import { decodeUserFile } from '../../platform/charset.ts';
import { writeWhole } from '../../platform/write-whole.ts';

const DEFAULT_CACHE_MS = 15_000;
/** Mediation may write, and then read, a new resource for each message. */
const MAX_CACHED = 10_000;

/** A file or folder, and its place in the registry as `registryPath` spells it. */
export interface Mount {
  readonly path: string;
  readonly location: string;
  /** Of a file, beside those in its `.properties` file. */
  readonly properties?: readonly (readonly [name: string, value: string])[];
}

export function standardMounts(root: string): Mount[] {
  return ['config', 'governance', 'local'].map((path) => ({ path, location: join(root, path) }));
}

interface Entry {
  readonly resource: Resource;
  readonly stamp: string;
  checkedAt: number;
}

/** Resources in folders. Only files that exist are remembered, so callers' keys cannot fill the memory. */
export class FileRegistry implements Registry {
  readonly #mounts = new Map<string, Mount>();
  readonly #longestMount: number;
  readonly #cacheTime: number;
  readonly #byFile = new Map<string, Entry>();

  constructor(mounts: readonly Mount[], cacheTime: number = DEFAULT_CACHE_MS) {
    for (const mount of mounts.toReversed()) this.#mounts.set(mount.path, mount);
    this.#longestMount = mounts.reduce((longest, { path }) => Math.max(longest, path.length), 0);
    this.#cacheTime = cacheTime;
  }

  get(key: string): Resource | undefined {
    const file = this.#fileOf(key);
    if (file === undefined) return undefined;
    const entry = this.#byFile.get(file);
    const now = performance.now();
    if (entry && now - entry.checkedAt < this.#cacheTime) return entry.resource;
    const [content, properties] = [fileStamp(file), fileStamp(`${file}.properties`)];
    const stamp = `${content} ${properties}`;
    if (entry?.stamp === stamp) {
      entry.checkedAt = now;
      return entry.resource;
    }
    this.#byFile.delete(file);
    if (!content && !properties) return undefined;
    const listed = this.#mounts.get(registryPath(key)!)?.properties ?? [];
    const options = { location: file, properties: new Map([...listed, ...(properties ? readProperties(file) : [])]) };
    const resource = new Resource(key, content ? readFileSync(file) : '', options);
    this.#byFile.set(file, { resource, stamp, checkedAt: now });
    if (this.#byFile.size > MAX_CACHED) this.#byFile.delete(this.#byFile.keys().next().value!);
    return resource;
  }

  write(key: string, text: string | undefined): void {
    const [path, property] = key.split('@');
    const file = this.#fileOf(path!);
    if (file === undefined) throw new Fault(`The registry key "${key}" leads outside the registry`);
    this.#byFile.delete(file);
    if (property === undefined) {
      replaceFile(file, text);
      return;
    }
    const properties = new Map(this.get(path!)?.properties);
    if (text === undefined) properties.delete(property);
    else properties.set(property, text);
    replaceFile(
      `${file}.properties`,
      [...properties].map((pair) => `${pair.map(escapeProperty).join('=')}\n`).join(''),
    );
    this.#byFile.delete(file);
  }

  expire(): void {
    for (const entry of this.#byFile.values()) entry.checkedAt = Number.NEGATIVE_INFINITY;
  }

  #fileOf(key: string): string | undefined {
    const path = registryPath(key);
    if (path === undefined) return undefined;
    const longest = path.length <= this.#longestMount ? path.length : path.lastIndexOf('/', this.#longestMount);
    for (let end = longest; end > 0; end = path.lastIndexOf('/', end - 1)) {
      const mount = this.#mounts.get(path.slice(0, end));
      if (mount) return join(mount.location, path.slice(end));
    }
    return undefined;
  }
}

function readProperties(file: string): Map<string, string> {
  return parseProperties(decodeUserFile(readFileSync(`${file}.properties`)));
}

function escapeProperty(text: string): string {
  return text.replace(/[^\w./@,+-]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function replaceFile(file: string, text: string | undefined): void {
  if (text === undefined) rmSync(file, { force: true });
  else writeWhole(file, text);
}
