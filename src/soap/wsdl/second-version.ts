import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, elementsOf } from '../elements.ts';
import { type Contract, distinctOperations, type Operation, type Part } from './contract.ts';
import { type BindingKind, detached, WSAW, WSDL2, withName, XSD } from './names.ts';
import { bindingName, type Offer, policiesFor, portsOf } from './offer.ts';

const wsdl = elementsOf('wsdl2', WSDL2);
const SOAP = `${WSDL2}/soap`;
const HTTP = `${WSDL2}/http`;
const INTERFACE = 'ServiceInterface';
const PROTOCOLS = {
  soap11: 'http://www.w3.org/2006/01/soap11/bindings/HTTP/',
  soap12: 'http://www.w3.org/2003/05/soap/bindings/HTTP/',
};

/** WSDL 2.0, from a contract of either version. */
export function writeSecondVersion(contract: Contract, offer: Offer): XmlElement {
  const { namespace, schemas, documents } = contract;
  const operations = distinctOperations(contract);
  const imports = childrenOf(documents?.root.element('types'), 'import', XSD);
  const endpoints = portsOf(offer).map(({ name, kind, address }) =>
    wsdl('endpoint', { name, binding: `tns:${bindingName(offer, kind)}`, address }),
  );
  return wsdl(
    'description',
    { targetNamespace: namespace || `urn:${offer.name}` },
    offer.description && wsdl('documentation', {}, offer.description),
    wsdl('types', {}, ...[...imports, ...schemas].map(detached)),
    interfaceOf(operations),
    ...offer.bindings.map((kind) => binding(operations, offer, kind)),
    wsdl('service', { name: offer.name, interface: `tns:${INTERFACE}` }, ...endpoints),
  ).declare('tns', namespace || `urn:${offer.name}`);
}

function carrying(use: XmlElement, { element, action }: Part): XmlElement {
  if (action) use.setAttribute('wsaw:Action', action, WSAW);
  return element ? withName(use, 'element', element) : use.setAttribute('element', '#any');
}

function interfaceOf(operations: readonly Operation[]): XmlElement {
  const faults = new Map(operations.flatMap((operation) => operation.faults.map((fault) => [fault.name, fault])));
  return wsdl(
    'interface',
    { name: INTERFACE },
    ...[...faults].map(([name, { element }]) => carrying(wsdl('fault', { name }), { element })),
    ...operations.map(({ name, input, output, faults }) =>
      wsdl(
        'operation',
        { name, pattern: `${WSDL2}/${output ? 'in-out' : faults.length ? 'robust-in-only' : 'in-only'}` },
        carrying(wsdl('input'), input),
        output && carrying(wsdl('output'), output),
        ...faults.map((fault) => wsdl('outfault', { ref: `tns:${fault.name}` })),
      ),
    ),
  );
}

function binding(operations: readonly Operation[], offer: Offer, kind: BindingKind): XmlElement {
  const type = kind === 'http' ? HTTP : SOAP;
  const element = wsdl('binding', { name: bindingName(offer, kind), interface: `tns:${INTERFACE}`, type });
  if (kind === 'http') element.setAttribute('whttp:methodDefault', 'POST', HTTP);
  else {
    element.setAttribute('wsoap:version', kind === 'soap11' ? '1.1' : '1.2', SOAP);
    element.setAttribute('wsoap:protocol', PROTOCOLS[kind], SOAP).append(...policiesFor(offer));
  }
  for (const { name, soapAction } of operations) {
    const operation = wsdl('operation', { ref: `tns:${name}` });
    element.append(operation);
    if (kind === 'http') {
      operation.setAttribute('whttp:location', name, HTTP);
      continue;
    }
    if (soapAction) operation.setAttribute('wsoap:action', soapAction, SOAP);
    const [input, output] = [policiesFor(offer, name, 'in'), policiesFor(offer, name, 'out')];
    operation.append(...policiesFor(offer, name));
    if (input.length) operation.append(wsdl('input', {}, ...input));
    if (output.length) operation.append(wsdl('output', {}, ...output));
  }
  return element;
}
