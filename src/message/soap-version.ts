import type { XmlDocument, XmlElement } from '../xml/tree.ts';
import { bodyOf, ensureHeader, headerOf, newEnvelope, SOAP_NAMESPACE, type SoapVersion } from './envelope.ts';
import { faultElementOf, type QualifiedName, readSoapFault, standardFaultCode, writeSoapFault } from './soap-fault.ts';

const NEXT_ROLE = {
  soap11: 'http://schemas.xmlsoap.org/soap/actor/next',
  soap12: 'http://www.w3.org/2003/05/soap-envelope/role/next',
};

/** Moves the content of an envelope into a new one of the other SOAP version. */
export function convertEnvelope(envelope: XmlElement, version: SoapVersion): XmlDocument {
  const document = newEnvelope(version);
  const converted = document.root;
  for (const block of headerOf(envelope)?.elements() ?? []) {
    ensureHeader(converted).append(convertBlock(block.clone(), envelope.namespace, version));
  }
  const faultElement = faultElementOf(envelope);
  if (faultElement) {
    const fault = readSoapFault(faultElement);
    bodyOf(converted).append(writeSoapFault(version, { ...fault, code: convertCode(fault.code, version) }));
  } else {
    for (const child of bodyOf(envelope).children) bodyOf(converted).append(child.clone());
  }
  return document;
}

function convertBlock(block: XmlElement, oldNamespace: string, version: SoapVersion): XmlElement {
  for (const { localName, namespace, value } of [...block.attributes]) {
    if (namespace !== oldNamespace) continue;
    block.removeAttribute(localName, namespace);
    const set = (name: string, text: string): XmlElement =>
      block.setAttribute(`env:${name}`, text, SOAP_NAMESPACE[version]);
    if (localName === 'mustUnderstand') set(localName, value === '1' || value === 'true' ? '1' : '0');
    if (localName === 'actor' || localName === 'role') {
      set(
        version === 'soap11' ? 'actor' : 'role',
        Object.values(NEXT_ROLE).includes(value) ? NEXT_ROLE[version] : value,
      );
    }
  }
  return block;
}

function convertCode(code: QualifiedName, version: SoapVersion): QualifiedName {
  const isStandard = code.namespace === SOAP_NAMESPACE.soap11 || code.namespace === SOAP_NAMESPACE.soap12;
  if (!isStandard && version === 'soap11') return code;
  const standard = standardFaultCode(version, /^(Client|Sender)\b/.test(code.localName) ? 'sender' : 'receiver');
  return /^(MustUnderstand|VersionMismatch)$/.test(code.localName)
    ? { ...standard, localName: code.localName }
    : standard;
}
