import { XML_NAMESPACE } from '../xml/names.ts';
import { type XmlChild, XmlElement, XmlText } from '../xml/tree.ts';
import { bodyOf, SOAP_NAMESPACE, type SoapVersion, soapElement } from './envelope.ts';

export interface QualifiedName {
  readonly prefix: string;
  readonly localName: string;
  readonly namespace: string;
}

/** A SOAP fault of either version. */
export interface SoapFault {
  readonly code: QualifiedName;
  readonly reason: string;
  readonly node?: string | undefined;
  readonly role?: string | undefined;
  readonly detail?: readonly XmlChild[] | undefined;
}

export function standardFaultCode(version: SoapVersion, blame: 'sender' | 'receiver'): QualifiedName {
  const names = {
    soap11: { sender: 'Client', receiver: 'Server' },
    soap12: { sender: 'Sender', receiver: 'Receiver' },
  };
  return { prefix: 'soapenv', localName: names[version][blame], namespace: SOAP_NAMESPACE[version] };
}

export function faultElementOf(envelope: XmlElement): XmlElement | undefined {
  const content = bodyOf(envelope).firstElement();
  return content?.is(envelope.namespace, 'Fault') ? content : undefined;
}

export function readSoapFault(fault: XmlElement): SoapFault {
  const part = (parent: XmlElement | undefined, ...names: string[]): XmlElement | undefined =>
    parent?.elements().find((element) => names.includes(element.localName));
  const code = part(fault, 'faultcode') ?? part(part(fault, 'Code'), 'Value');
  const name = code?.text.trim() ?? '';
  const prefix = name.slice(0, Math.max(name.indexOf(':'), 0));
  return {
    code: { prefix, localName: name.slice(name.indexOf(':') + 1), namespace: code?.lookupNamespace(prefix) ?? '' },
    reason: (part(fault, 'faultstring') ?? part(part(fault, 'Reason'), 'Text'))?.text ?? '',
    node: part(fault, 'Node')?.text,
    role: part(fault, 'faultactor', 'Role')?.text,
    detail: part(fault, 'detail', 'Detail')?.children.map((child) => child.clone()),
  };
}

export function writeSoapFault(version: SoapVersion, fault: SoapFault): XmlElement {
  const isOld = version === 'soap11';
  const part = (oldName: string, newName: string, ...content: readonly XmlChild[]): XmlElement =>
    (isOld ? new XmlElement(oldName) : soapElement(version, newName)).append(...content);
  const code = writeCode(part('faultcode', 'Value'), fault.code);
  const reason = part('faultstring', 'Text', new XmlText(fault.reason));
  if (!isOld) reason.setAttribute('xml:lang', 'en', XML_NAMESPACE);

  const element = soapElement(version, 'Fault');
  element.append(isOld ? code : part('', 'Code', code), isOld ? reason : part('', 'Reason', reason));
  if (fault.node !== undefined && !isOld) element.append(part('', 'Node', new XmlText(fault.node)));
  if (fault.role !== undefined) element.append(part('faultactor', 'Role', new XmlText(fault.role)));
  if (fault.detail) element.append(part('detail', 'Detail', ...fault.detail));
  return element;
}

function writeCode(element: XmlElement, code: QualifiedName): XmlElement {
  // The code's own prefix is kept unless it would rebind the prefix of the element that holds it.
  const clashes = code.prefix === element.prefix && code.namespace !== element.namespace;
  const prefix = clashes || !code.prefix ? 'code' : code.prefix;
  if (code.namespace) element.declare(prefix, code.namespace);
  return element.append(new XmlText(code.namespace ? `${prefix}:${code.localName}` : code.localName));
}

/** What a REST client is given for a fault. */
export function plainFault(text: string): XmlElement {
  return new XmlElement('Exception').append(new XmlText(text));
}
