import type { FlowMessage } from '../../engine/flow-message.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf } from '../elements.ts';
import type { Documents } from './documents.ts';
import { BINDING, type Name, nameIn, WSDL, WSDL2, XSD } from './names.ts';

export interface Part {
  /** Undefined for any content. */
  readonly element: Name | undefined;
  /** Its WS-Addressing action. */
  readonly action?: string | undefined;
}

export interface Operation {
  readonly name: string;
  readonly soapAction: string | undefined;
  readonly input: Part;
  readonly output: Part | undefined;
  readonly faults: readonly (Part & { readonly name: string })[];
}

/** What a WSDL of either version says that a service does. */
export interface Contract {
  readonly namespace: string;
  /** One comes again for each further binding that is offered, whose action may differ. */
  readonly operations: readonly Operation[];
  /** Undefined for the generic contract. */
  readonly documents?: Documents;
  /** The schemas that the WSDLs hold. */
  readonly schemas: readonly XmlElement[];
  /** Of WSDL 1.1: the port type, and the SOAP binding that says how its messages are laid out. */
  readonly portType?: Name;
  readonly binding?: XmlElement | undefined;
}

/** A proxy's contract, which it may not have yet. */
export interface ContractSource {
  readonly contract: Contract | undefined;
  /** Settles once it has been read, if it can be at deployment. */
  readonly ready: Promise<void>;
  /** Tries again for one that is missing. Never rejects. */
  load(message: FlowMessage): Promise<void>;
}

/** Of a proxy that publishes no WSDL. */
export const GENERIC_CONTRACT: Contract = {
  namespace: 'http://ws.apache.org/axis2',
  schemas: [],
  operations: [
    {
      name: 'mediate',
      soapAction: 'urn:mediate',
      input: { element: undefined },
      output: { element: undefined },
      faults: [],
    },
  ],
};

/** Finds the top-level parts of a WSDL and of those that it imports. */
class Index {
  readonly #roots: readonly XmlElement[];

  constructor({ root, imported }: Documents) {
    this.#roots = [root, ...imported.values()].filter(({ namespace }) => namespace === root.namespace);
  }

  all(kind: string): XmlElement[] {
    return this.#roots.flatMap((root) => childrenOf(root, kind, root.namespace));
  }

  /** Hand-written WSDLs get prefixes wrong, so the name alone will do when nothing else does. */
  find(kind: string, name: Name | undefined): XmlElement | undefined {
    const named = this.all(kind).filter((element) => name && element.attribute('name') === name.localName);
    return named.find((element) => namespaceOf(element) === name?.namespace) ?? named[0];
  }
}

function namespaceOf(topLevel: XmlElement): string {
  return (topLevel.parent as XmlElement).attribute('targetNamespace') ?? '';
}

function actionOf(element: XmlElement | undefined): string | undefined {
  return element?.attributes.find(({ localName, namespace }) => localName === 'Action' && namespace)?.value;
}

/** `isOriginal`: it is served as it is written, so all its ports lead here. */
export function readContract(documents: Documents, isOriginal: boolean): Contract {
  const index = new Index(documents);
  const schemas = index.all('types').flatMap((types) => childrenOf(types, 'schema', XSD));
  const namespace = documents.root.attribute('targetNamespace') ?? '';
  const described = documents.root.namespace === WSDL2 ? readSecondVersion(index) : readFirstVersion(index, isOriginal);
  return { namespace, documents, schemas, ...described };
}

/** Each name once. */
export function distinctOperations({ operations }: Contract): Operation[] {
  const byName = new Map<string, Operation>();
  for (const operation of operations) if (!byName.has(operation.name)) byName.set(operation.name, operation);
  return [...byName.values()];
}

function soapChild(parent: XmlElement | undefined, name: string): XmlElement | undefined {
  return parent?.element(name, BINDING.soap11) ?? parent?.element(name, BINDING.soap12);
}

function readFirstVersion(index: Index, isOriginal: boolean): Pick<Contract, 'operations' | 'portType' | 'binding'> {
  const ports = index.all('service').flatMap((service) => childrenOf(service, 'port', WSDL));
  const bindings = [...ports.map((port) => index.find('binding', nameIn(port, 'binding'))), ...index.all('binding')];
  const [binding, ...others] = new Set(bindings.filter((candidate) => soapChild(candidate, 'binding')));
  const portType = index.find('portType', nameIn(binding, 'type')) ?? index.all('portType')[0];
  if (!portType) throw new Error('the WSDL has no <portType>');
  const further = (isOriginal ? others : []).flatMap((other) =>
    operationsOf(index.find('portType', nameIn(other, 'type')), other, index),
  );
  return {
    operations: [...operationsOf(portType, binding, index), ...further],
    binding,
    portType: { namespace: namespaceOf(portType), localName: portType.attribute('name') ?? '' },
  };
}

function operationsOf(portType: XmlElement | undefined, binding: XmlElement | undefined, index: Index): Operation[] {
  const partOf = (use: XmlElement | undefined, bound?: XmlElement): Part => {
    const parts = childrenOf(index.find('message', nameIn(use, 'message')), 'part');
    const inHeaders = bound
      ?.elements()
      .flatMap((child) => (child.localName === 'header' && child.attribute('part')) || []);
    const inBody = parts.find((part) => !inHeaders?.includes(part.attribute('name') ?? ''));
    return { element: nameIn(inBody, 'element'), action: actionOf(use) };
  };
  return childrenOf(portType, 'operation', WSDL).map((operation): Operation => {
    const name = operation.attribute('name') ?? '';
    const bound = childrenOf(binding, 'operation', WSDL).find((each) => each.attribute('name') === name);
    const output = operation.element('output', WSDL);
    return {
      name,
      soapAction: soapChild(bound, 'operation')?.attribute('soapAction'),
      input: partOf(operation.element('input', WSDL), bound?.element('input', WSDL)),
      output: output && partOf(output, bound?.element('output', WSDL)),
      faults: childrenOf(operation, 'fault', WSDL).map((fault) => ({
        ...partOf(fault),
        name: fault.attribute('name') ?? '',
      })),
    };
  });
}

function readSecondVersion(index: Index): Pick<Contract, 'operations'> {
  const first = index.find('interface', nameIn(index.all('service')[0], 'interface')) ?? index.all('interface')[0];
  if (!first) throw new Error('the WSDL has no <interface>');
  const interfaces = new Set([first]);
  for (const each of interfaces) {
    for (const name of each.attribute('extends')?.trim().split(/\s+/) ?? []) {
      const base = index.find('interface', { namespace: '', localName: name.replace(/.*:/, '') });
      if (base) interfaces.add(base);
    }
  }
  const members = (kind: string): XmlElement[] => [...interfaces].flatMap((each) => childrenOf(each, kind, WSDL2));
  const bound = index.all('binding').flatMap((binding) => childrenOf(binding, 'operation', WSDL2));
  const partOf = (use: XmlElement | undefined): Part => ({ element: nameIn(use, 'element'), action: actionOf(use) });
  const operations = members('operation').map((operation): Operation => {
    const name = operation.attribute('name') ?? '';
    const output = operation.element('output', WSDL2);
    const faultNames = childrenOf(operation, 'outfault').map((fault) => nameIn(fault, 'ref')?.localName);
    const ownBindings = bound.filter((each) => nameIn(each, 'ref')?.localName === name);
    return {
      name,
      soapAction: ownBindings.map((each) => each.attribute('action', `${WSDL2}/soap`)).find(Boolean),
      input: partOf(operation.element('input', WSDL2)),
      output: output && partOf(output),
      faults: members('fault')
        .filter((fault) => faultNames.includes(fault.attribute('name')))
        .map((fault) => ({ ...partOf(fault), name: fault.attribute('name') ?? '' })),
    };
  });
  return { operations };
}
