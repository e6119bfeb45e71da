import type { XmlElement } from '../../xml/tree.ts';

export const WSDL = 'http://schemas.xmlsoap.org/wsdl/';
export const WSDL2 = 'http://www.w3.org/ns/wsdl';
export const XSD = 'http://www.w3.org/2001/XMLSchema';
export const WSAW = 'http://www.w3.org/2006/05/addressing/wsdl';

/** The namespaces of WSDL 1.1's binding extensions. */
export const BINDING = {
  soap11: `${WSDL}soap/`,
  soap12: `${WSDL}soap12/`,
  http: `${WSDL}http/`,
} as const;

export type BindingKind = keyof typeof BINDING;

export interface Name {
  readonly namespace: string;
  readonly localName: string;
}

/** The qualified name in an attribute's value. */
export function nameIn(element: XmlElement | undefined, attribute: string): Name | undefined {
  const text = element?.attribute(attribute)?.trim();
  if (!text || text.startsWith('#')) return undefined;
  const colon = text.indexOf(':');
  const namespace = element!.lookupNamespace(text.slice(0, Math.max(colon, 0))) ?? '';
  return { namespace, localName: text.slice(colon + 1) };
}

/** Writes a qualified name as an attribute, declaring its prefix on the spot. */
export function withName(element: XmlElement, attribute: string, { namespace, localName }: Name): XmlElement {
  if (!namespace) return element.setAttribute(attribute, localName);
  return element.declare('target', namespace).setAttribute(attribute, `target:${localName}`);
}

/** A copy that keeps every prefix that was in scope, since WSDL and schemas use prefixes in values. */
export function detached(element: XmlElement): XmlElement {
  const copy = element.clone();
  for (const [prefix, uri] of element.namespacesInScope()) copy.declare(prefix, uri);
  return copy;
}
