import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, posix, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Resource } from '../message/resource.ts';

export type FindResource = (key: string) => Resource | undefined;

export class MissingImport extends Error {}

/** Finds what a stylesheet or schema refers to, and notes it, so that a change to any of it can be told. */
export class Imports {
  readonly #find: FindResource;
  readonly #keysByLocation: ReadonlyMap<string, string>;
  readonly #home: string;
  readonly #found: [key: string, resource: Resource | undefined][] = [];

  constructor(find: FindResource, keysByLocation: ReadonlyMap<string, string>, home: string) {
    this.#find = find;
    this.#keysByLocation = keysByLocation;
    this.#home = home;
  }

  areCurrent(find: FindResource): boolean {
    return this.#found.every(([key, resource]) => find(key) === resource);
  }

  /** The file that a resource was read from. */
  pathOf({ location }: Resource): string | undefined {
    if (location?.startsWith('file:')) return resolve(this.#home, withoutScheme(location));
    return location && isAbsolute(location) ? location : undefined;
  }

  /** A `<resource>` mapping wins; then come a key beside the referrer's, a key as written, and a file. */
  open(href: string, from: Resource): Resource {
    const mapped = this.#keysByLocation.get(href);
    const [, prefix = '', folder = ''] = /^(\w+:)?(.*\/)?/.exec(from.key)!;
    for (const key of mapped === undefined ? new Set([prefix + posix.join(folder, href), href]) : [mapped]) {
      const resource = this.#find(key);
      this.#found.push([key, resource]);
      if (resource) return resource;
    }
    if (mapped !== undefined)
      throw new MissingImport(`"${href}" is mapped to "${mapped}", which is no local entry or registry resource`);
    const wayOut = `map it with <resource location="${href}" key="…"/>`;
    if (/^(?!file:)[a-z][\w+.-]+:/i.test(href))
      throw new MissingImport(`"${href}" is not a known key, and URLs are not fetched; ${wayOut}`);
    const fromPath = this.pathOf(from);
    const path = resolve(fromPath ? dirname(fromPath) : this.#home, withoutScheme(href));
    try {
      return new Resource(path, readFileSync(path), { location: path });
    } catch {
      throw new MissingImport(`"${href}" is neither a known key nor a file that can be read; ${wayOut}`);
    }
  }
}

function withoutScheme(href: string): string {
  return href.startsWith('file://') ? fileURLToPath(href) : href.replace(/^file:/, '');
}
