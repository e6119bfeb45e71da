import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, posix, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { errorText } from '../../../diagnostics/error-text.ts';
import { Resource } from '../../../message/resource.ts';
import { XmlError } from '../../../xml/reader.ts';
import type { SheetSource } from '../../../xml/xslt/sheet.ts';

export type FindResource = (key: string) => Resource | undefined;

export class MissingSheet extends Error {}

/** Finds what a stylesheet refers to, and notes it, so that a change to any of it can be told. */
export class SheetSources {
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

  of(resource: Resource): SheetSource {
    const { key, location } = resource;
    const path = location?.startsWith('file:')
      ? resolve(this.#home, pathOf(location))
      : location && isAbsolute(location)
        ? location
        : undefined;
    try {
      return { name: key, path, root: resource.xml, open: (href) => this.of(this.#open(href, key, path)) };
    } catch (error) {
      const place = error instanceof XmlError ? ` (line ${error.line}, column ${error.column})` : '';
      throw new Error(`"${key}" is not XML: ${errorText(error)}${place}`);
    }
  }

  /** A `<resource>` mapping wins; then come a key beside the referrer's, a key as written, and a file. */
  #open(href: string, fromKey: string, fromPath: string | undefined): Resource {
    const mapped = this.#keysByLocation.get(href);
    const [, prefix = '', folder = ''] = /^(\w+:)?(.*\/)?/.exec(fromKey)!;
    for (const key of mapped === undefined ? new Set([prefix + posix.join(folder, href), href]) : [mapped]) {
      const resource = this.#find(key);
      this.#found.push([key, resource]);
      if (resource) return resource;
    }
    if (mapped !== undefined)
      throw new MissingSheet(`"${href}" is mapped to "${mapped}", which is no local entry or registry resource`);
    const wayOut = `map it with <resource location="${href}" key="…"/>`;
    if (/^(?!file:)[a-z][\w+.-]+:/i.test(href))
      throw new MissingSheet(`"${href}" is not a known key, and URLs are not fetched; ${wayOut}`);
    const path = resolve(fromPath ? dirname(fromPath) : this.#home, pathOf(href));
    try {
      return new Resource(path, readFileSync(path), { location: path });
    } catch {
      throw new MissingSheet(`"${href}" is neither a known key nor a file that can be read; ${wayOut}`);
    }
  }
}

function pathOf(href: string): string {
  return href.startsWith('file://') ? fileURLToPath(href) : href.replace(/^file:/, '');
}
