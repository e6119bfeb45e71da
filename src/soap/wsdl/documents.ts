import { errorText } from '../../diagnostics/error-text.ts';
import { isRemote, relativeLocation } from '../../engine/locations.ts';
import type { Resource } from '../../message/resource.ts';
import { withoutUser } from '../../platform/url-user.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { descendantsOf } from '../elements.ts';
import { WSDL, WSDL2, XSD } from './names.ts';

const MOST_DOCUMENTS = 500;

/** A WSDL and all that it imports. Each import's location has become the query that serves it: `?xsd=order.xsd`. */
export interface Documents {
  readonly root: XmlElement;
  /** By query, without the question mark. */
  readonly imported: ReadonlyMap<string, XmlElement>;
}

export interface Sources {
  /** The resource that a `<resource>` gives for a location as it is written. Throws when its key leads nowhere. */
  mapped(location: string): Resource | undefined;
  /** A local entry or registry resource. */
  byKey(key: string): Resource | undefined;
  read(location: string): Promise<Resource>;
}

/** A document is not there, as opposed to being wrong. */
export class Unreachable extends Error {
  readonly isRemote: boolean;

  constructor(location: string, cause: unknown) {
    super(`${withoutUser(location, '***@')} cannot be read: ${errorText(cause)}`, { cause });
    this.isRemote = isRemote(location);
  }
}

/** The elements that import a document, each with the name of the attribute that locates it. */
export function importsIn(root: XmlElement): [element: XmlElement, attribute: string][] {
  return descendantsOf(root).flatMap((element): [XmlElement, string][] => {
    if (!/^(import|include|redefine|override)$/.test(element.localName)) return [];
    const isWsdl = element.namespace === WSDL || element.namespace === WSDL2;
    const attribute = element.namespace === XSD ? 'schemaLocation' : isWsdl ? 'location' : undefined;
    return attribute && element.attribute(attribute) ? [[element, attribute]] : [];
  });
}

export async function loadDocuments(first: Resource, sources: Sources): Promise<Documents> {
  const root = ownCopy(first);
  if (!root.is(WSDL, 'definitions') && !root.is(WSDL2, 'description'))
    throw new Error(
      `the WSDL starts with <${root.name}>, and not with WSDL 1.1's <definitions> or 2.0's <description>`,
    );
  const imported = new Map<string, XmlElement>();
  const queries = new Map([[first.location ?? first.key, 'wsdl']]);
  const fetched = new Map<string, Resource>();
  const pending: [Resource, XmlElement][] = [[first, root]];
  for (const [holder, document] of pending) {
    for (const [element, attribute] of importsIn(document)) {
      const written = element.attribute(attribute)!.trim();
      const resource = sources.mapped(written) ?? (await readImport(written, holder, sources, fetched));
      const identity = resource.location ?? resource.key;
      if (!queries.has(identity)) {
        if (imported.size >= MOST_DOCUMENTS) throw new Error(`the WSDL imports more than ${MOST_DOCUMENTS} documents`);
        const copy = ownCopy(resource);
        const query = freeQuery(kindOf(copy, written), written, imported);
        queries.set(identity, query);
        imported.set(query, copy);
        pending.push([resource, copy]);
      }
      element.setAttribute(attribute, `?${queries.get(identity)}`);
    }
  }
  return { root, imported };
}

function ownCopy(resource: Resource): XmlElement {
  try {
    return parseXml(writeXml(resource.xml)).root;
  } catch (error) {
    throw new Error(`${withoutUser(resource.key, '***@')} is not XML: ${errorText(error)}`);
  }
}

/** Whatever is imported gets served to anyone, so nothing but WSDLs and schemas may be. */
function kindOf(root: XmlElement, written: string): 'wsdl' | 'xsd' {
  if (root.is(XSD, 'schema')) return 'xsd';
  if (root.is(WSDL, 'definitions') || root.is(WSDL2, 'description')) return 'wsdl';
  throw new Error(`the import "${written}" is neither a WSDL nor a schema`);
}

async function readImport(
  written: string,
  holder: Resource,
  sources: Sources,
  fetched: Map<string, Resource>,
): Promise<Resource> {
  const base = holder.location;
  const local = base && isRemote(base) ? undefined : (sources.byKey(written) ?? siblingOf(holder, written, sources));
  if (local) return local;
  const location = base ? relativeLocation(written, base) : written;
  if (base && isRemote(base) && !isRemote(location))
    throw new Error(`a WSDL from another server must not import the local file "${written}"`);
  if (!fetched.has(location)) fetched.set(location, await sources.read(location));
  return fetched.get(location)!;
}

/** A relative import of a registry resource names another one. */
function siblingOf({ key }: Resource, written: string, sources: Sources): Resource | undefined {
  const [, registry, path] = /^(conf|gov|local|resources):\/?(.*)/.exec(key) ?? [];
  if (!registry || /^\w+:/.test(written)) return undefined;
  return sources.byKey(`${registry}:${new URL(written, `file:///${path}`).pathname}`);
}

function freeQuery(kind: 'wsdl' | 'xsd', written: string, taken: ReadonlyMap<string, unknown>): string {
  const name = written.replace(/^.*[/=:\\]/, '').replace(/[^\w.-]/g, '_') || kind;
  let query = `${kind}=${name}`;
  for (let count = 2; taken.has(query); count++) query = `${kind}=${count}-${name}`;
  return query;
}
