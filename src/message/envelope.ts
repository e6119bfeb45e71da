import { XmlDocument, XmlElement } from '../xml/tree.ts';

export type SoapVersion = 'soap11' | 'soap12';

export const SOAP_NAMESPACE = {
  soap11: 'http://schemas.xmlsoap.org/soap/envelope/',
  soap12: 'http://www.w3.org/2003/05/soap-envelope',
} as const satisfies Record<SoapVersion, string>;

/** Of the `text` and `binary` elements that stand for content that is not XML. */
export const PAYLOAD_NAMESPACE = 'http://ws.apache.org/commons/ns/payload';

/** The SOAP version of an Envelope element; undefined for any other element. */
export function soapVersionOf(element: XmlElement): SoapVersion | undefined {
  if (element.localName !== 'Envelope') return undefined;
  if (element.namespace === SOAP_NAMESPACE.soap11) return 'soap11';
  return element.namespace === SOAP_NAMESPACE.soap12 ? 'soap12' : undefined;
}

export function soapElement(version: SoapVersion, localName: string): XmlElement {
  return new XmlElement(`soapenv:${localName}`, SOAP_NAMESPACE[version]);
}

export function newEnvelope(version: SoapVersion, content?: XmlElement): XmlDocument {
  const body = soapElement(version, 'Body');
  if (content) body.append(content);
  return new XmlDocument(soapElement(version, 'Envelope').append(body));
}

export function headerOf(envelope: XmlElement): XmlElement | undefined {
  return envelope.element('Header', envelope.namespace);
}

export function bodyOf(envelope: XmlElement): XmlElement {
  const existing = envelope.element('Body', envelope.namespace);
  if (existing) return existing;
  const body = partOf(envelope, 'Body');
  envelope.append(body);
  return body;
}

export function ensureHeader(envelope: XmlElement): XmlElement {
  const existing = headerOf(envelope);
  if (existing) return existing;
  const header = partOf(envelope, 'Header');
  envelope.prepend(header);
  return header;
}

function partOf(envelope: XmlElement, localName: string): XmlElement {
  return new XmlElement(envelope.prefix ? `${envelope.prefix}:${localName}` : localName, envelope.namespace);
}
