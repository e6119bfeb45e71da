import { decodeUserFile } from '../platform/charset.ts';
import { parseXml, parseXmlSource } from '../xml/reader.ts';
import type { XmlElement } from '../xml/tree.ts';

export interface ResourceOptions {
  /** The file or URL that it was read from, against which its relative imports resolve. */
  readonly location?: string | undefined;
  /** The parsed form of inline XML, which knows its place in the artifact. */
  readonly element?: XmlElement | undefined;
  readonly properties?: ReadonlyMap<string, string> | undefined;
}

/** One version of a local entry or registry resource. A change makes a new object, so it can key a WeakMap. */
export class Resource {
  readonly key: string;
  readonly location: string | undefined;
  readonly properties: ReadonlyMap<string, string>;
  readonly #content: Buffer | string;
  #text: string | undefined;
  #xml: XmlElement | undefined;

  constructor(key: string, content: Buffer | string, options: ResourceOptions = {}) {
    this.key = key;
    this.location = options.location;
    this.properties = options.properties ?? new Map();
    this.#content = content;
    this.#xml = options.element;
  }

  get bytes(): Buffer {
    return typeof this.#content === 'string' ? Buffer.from(this.#content) : this.#content;
  }

  get text(): string {
    this.#text ??= typeof this.#content === 'string' ? this.#content : decodeUserFile(this.#content);
    return this.#text;
  }

  get looksLikeXml(): boolean {
    return this.#xml !== undefined || /^\s*</.test(this.text);
  }

  /** Shared by all messages: clone it before inserting or editing it. Throws when the content is not XML. */
  get xml(): XmlElement {
    const content = this.#content;
    this.#xml ??=
      typeof content === 'string'
        ? parseXml(content.trim()).root
        : parseXmlSource(content, this.location ?? this.key).root;
    return this.#xml;
  }
}

/** Remembers what `build` makes of each version of a resource: a compiled stylesheet, say. */
export function perResource<T>(build: (resource: Resource) => T): (resource: Resource) => T {
  const built = new WeakMap<Resource, T>();
  return (resource) => {
    if (!built.has(resource)) built.set(resource, build(resource));
    return built.get(resource) as T;
  };
}
