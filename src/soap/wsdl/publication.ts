import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { childrenOf, descendantsOf, elementsOf } from '../elements.ts';
import type { Contract } from './contract.ts';
import { importsIn } from './documents.ts';
import { writeFirstVersion } from './first-version.ts';
import { detached, WSDL, WSDL2, XSD } from './names.ts';
import type { Offer } from './offer.ts';
import { writeSecondVersion } from './second-version.ts';

export interface Publication {
  readonly offer: Offer;
  readonly usesOriginal: boolean;
  readonly rewritesAddresses: boolean;
  /** The proxy's URL on the transport that the request came by. */
  readonly url: string;
  /** What the location of an import starts with. */
  readonly importPrefix: string;
}

/** The text of the document that a query such as `wsdl` or `xsd=order.xsd` names; undefined when there is none. */
export function publish(contract: Contract, query: string, publication: Publication): string | undefined {
  const found = documentFor(contract, query, publication);
  if (!found) return undefined;
  const document = parseXml(writeXml(found)).root;
  for (const [element, attribute] of importsIn(document)) {
    const location = element.attribute(attribute)!;
    if (location.startsWith('?')) element.setAttribute(attribute, publication.importPrefix + location);
  }
  const services = childrenOf(document, 'service', document.namespace);
  if (publication.usesOriginal && publication.rewritesAddresses && contract.documents)
    for (const service of services) pointHere(service, publication);
  // An imported WSDL's own ports are the back end's.
  else if (!publication.usesOriginal && query.startsWith('wsdl=')) for (const service of services) service.remove();
  return writeXml(document, { declaration: true, indent: !publication.usesOriginal });
}

function documentFor(contract: Contract, query: string, { offer, usesOriginal }: Publication): XmlElement | undefined {
  const { documents, schemas } = contract;
  const original = usesOriginal ? documents?.root : undefined;
  if (query === 'wsdl') return original?.namespace === WSDL ? original : writeFirstVersion(contract, offer);
  if (query === 'wsdl2') return original?.namespace === WSDL2 ? original : writeSecondVersion(contract, offer);
  if (query === 'xsd') return schemas.length === 1 ? detached(schemas[0]!) : indexOf(schemas);
  const inline = schemas[Number(/^xsd=xsd(\d+)$/.exec(query)?.[1])];
  return documents?.imported.get(query) ?? (inline && detached(inline));
}

function indexOf(schemas: readonly XmlElement[]): XmlElement {
  const xs = elementsOf('xs', XSD);
  const imports = schemas.map((schema, index) => {
    const namespace = schema.attribute('targetNamespace');
    return xs(namespace ? 'import' : 'include', { namespace, schemaLocation: `?xsd=xsd${index}` });
  });
  return xs('schema', {}, ...imports);
}

function pointHere(service: XmlElement, { offer, url }: Publication): void {
  for (const element of descendantsOf(service)) {
    const attribute = element.localName === 'address' ? 'location' : element.is(WSDL2, 'endpoint') && 'address';
    if (!attribute) continue;
    const scheme = /^https:/i.test(element.attribute(attribute) ?? '') ? 'https' : 'http';
    element.setAttribute(attribute, offer.urls.get(scheme) ?? url);
  }
}
