import { XmlElement } from '../../xml/tree.ts';
import { childrenOf, elementsOf } from '../elements.ts';
import type { Contract, Operation, Part } from './contract.ts';
import { BINDING, type BindingKind, detached, type Name, WSAW, WSDL, withName, XSD } from './names.ts';
import { bindingName, type Offer, policiesFor, portsOf } from './offer.ts';

const wsdl = elementsOf('wsdl', WSDL);
const mime = elementsOf('mime', `${WSDL}mime/`);
const EXTENSIONS = {
  soap11: elementsOf('soap', BINDING.soap11),
  soap12: elementsOf('soap12', BINDING.soap12),
  http: elementsOf('http', BINDING.http),
};

/** WSDL 1.1: the published types, messages and port type, with this server's bindings and ports. */
export function writeFirstVersion(contract: Contract, offer: Offer): XmlElement {
  const { namespace } = contract;
  const portType = contract.portType ?? { namespace, localName: `${offer.name}PortType` };
  const root = contract.portType ? contract.documents!.root.clone() : abstractPart(contract, portType);
  for (const old of [...childrenOf(root, 'binding', WSDL), ...childrenOf(root, 'service', WSDL)]) old.remove();
  const ports = portsOf(offer).map(({ name, kind, address }) => {
    const port = wsdl('port', { name }, EXTENSIONS[kind]('address', { location: address }));
    return withName(port, 'binding', { namespace, localName: bindingName(offer, kind) });
  });
  const documentation = offer.description && wsdl('documentation', {}, offer.description);
  return root.append(
    ...offer.bindings.map((kind) => withName(binding(contract, offer, kind), 'type', portType)),
    wsdl('service', { name: offer.name }, documentation, ...ports),
  );
}

function abstractPart({ namespace, schemas, operations, documents }: Contract, portType: Name): XmlElement {
  const messages = new Map<string, XmlElement>();
  const use = (role: string, name: string, { element, action }: Part, faultName?: string): XmlElement => {
    const part = element && withName(wsdl('part', { name: 'parameters' }), 'element', element);
    messages.set(name, wsdl('message', { name }, part));
    const used = withName(wsdl(role, { name: faultName }), 'message', { namespace, localName: name });
    return action ? used.setAttribute('wsaw:Action', action, WSAW) : used;
  };
  const declared = operations.map(({ name, input, output, faults }) =>
    wsdl(
      'operation',
      { name },
      use('input', `${name}Request`, input),
      output && use('output', `${name}Response`, output),
      ...faults.map((fault) => use('fault', `${fault.name}Message`, fault, fault.name)),
    ),
  );
  // WSDL 2.0 may import a schema straight from its types.
  const imports = childrenOf(documents?.root.element('types'), 'import', XSD).map(detached);
  const importer = imports.length > 0 && elementsOf('xs', XSD)('schema', {}, ...imports);
  return wsdl(
    'definitions',
    { targetNamespace: namespace },
    wsdl('types', {}, importer, ...schemas.map(detached)),
    ...messages.values(),
    wsdl('portType', { name: portType.localName }, ...declared),
  );
}

function binding(contract: Contract, offer: Offer, kind: BindingKind): XmlElement {
  const name = bindingName(offer, kind);
  if (kind === 'http')
    return wsdl(
      'binding',
      { name },
      EXTENSIONS.http('binding', { verb: 'POST' }),
      ...contract.operations.map(httpOperation),
    );
  const element = contract.binding
    ? inVersion(contract.binding, kind).setAttribute('name', name)
    : wsdl(
        'binding',
        { name },
        EXTENSIONS[kind]('binding', { transport: 'http://schemas.xmlsoap.org/soap/http', style: 'document' }),
        ...contract.operations.map((operation) => soapOperation(operation, kind)),
      );
  element.element('binding')?.setAttribute('transport', 'http://schemas.xmlsoap.org/soap/http');
  if (offer.usesAddressing && !element.element('UsingAddressing'))
    extend(element, [new XmlElement('wsaw:UsingAddressing', WSAW)]);
  extend(element, policiesFor(offer));
  for (const operation of childrenOf(element, 'operation', WSDL)) {
    const operationName = operation.attribute('name');
    extend(operation, policiesFor(offer, operationName));
    extend(operation.element('input', WSDL), policiesFor(offer, operationName, 'in'));
    extend(operation.element('output', WSDL), policiesFor(offer, operationName, 'out'));
  }
  return element;
}

/** Extensions come after the documentation and before WSDL's own children. */
function extend(parent: XmlElement | undefined, extensions: readonly XmlElement[]): void {
  parent?.insert(
    extensions,
    parent.elements().find((child) => !child.is(WSDL, 'documentation')),
  );
}

/** The published binding, with its styles, headers and encodings, for one SOAP version. */
function inVersion(element: XmlElement, kind: 'soap11' | 'soap12'): XmlElement {
  const isSoap = element.namespace === BINDING.soap11 || element.namespace === BINDING.soap12;
  if (!isSoap && !element.namespace.startsWith(WSDL)) return detached(element);
  const copy = isSoap ? EXTENSIONS[kind](element.localName) : new XmlElement(element.name, element.namespace);
  for (const { name, value, namespace } of element.attributes) copy.setAttribute(name, value, namespace);
  const prefix = /^([^:]+):/.exec(element.attribute('message') ?? '')?.[1];
  const uri = prefix && element.lookupNamespace(prefix);
  if (uri && prefix !== copy.prefix) copy.declare(prefix, uri);
  if (element.localName === 'documentation') return copy.setText(element.stringValue);
  return copy.append(...element.elements().map((child) => inVersion(child, kind)));
}

function soapOperation({ name, soapAction, output, faults }: Operation, kind: BindingKind): XmlElement {
  const soap = EXTENSIONS[kind];
  return wsdl(
    'operation',
    { name },
    soap('operation', { soapAction: soapAction ?? `urn:${name}`, style: 'document' }),
    wsdl('input', {}, soap('body', { use: 'literal' })),
    output && wsdl('output', {}, soap('body', { use: 'literal' })),
    ...faults.map((fault) => wsdl('fault', { name: fault.name }, soap('fault', { name: fault.name, use: 'literal' }))),
  );
}

function httpOperation({ name, output }: Operation): XmlElement {
  return wsdl(
    'operation',
    { name },
    EXTENSIONS.http('operation', { location: name }),
    wsdl('input', {}, mime('content', { type: 'application/xml' })),
    output && wsdl('output', {}, mime('content', { type: 'application/xml' })),
  );
}
