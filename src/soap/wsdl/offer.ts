import type { HttpScheme } from '../../engine/listener-addresses.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { descendantsOf } from '../elements.ts';
import type { BindingKind } from './names.ts';

const POLICY_NAMESPACES = ['http://schemas.xmlsoap.org/ws/2004/09/policy', 'http://www.w3.org/ns/ws-policy'];
const BINDING_LABELS = { soap11: 'Soap11', soap12: 'Soap12', http: 'Http' } as const;

export interface PublishedPolicy {
  readonly element: XmlElement;
  readonly type?: 'in' | 'out' | undefined;
  readonly operationName?: string | undefined;
}

/** Where and how a proxy offers its contract. */
export interface Offer {
  /** The proxy's name, made fit for XML. */
  readonly name: string;
  readonly description: string | undefined;
  readonly urls: ReadonlyMap<HttpScheme, string>;
  readonly bindings: readonly BindingKind[];
  readonly policies: readonly PublishedPolicy[];
  readonly usesAddressing: boolean;
}

export interface Port {
  readonly name: string;
  readonly kind: BindingKind;
  readonly address: string;
}

export function bindingName({ name }: Offer, kind: BindingKind): string {
  return `${name}${BINDING_LABELS[kind]}Binding`;
}

/** Named as Axis2 names them, which generated clients rely on. */
export function portsOf({ name, urls, bindings }: Offer): Port[] {
  return bindings.flatMap((kind) =>
    [...urls].map(([scheme, url]) => {
      const port = `${name}${scheme === 'https' ? 'Https' : 'Http'}${kind === 'http' ? '' : BINDING_LABELS[kind]}Endpoint`;
      return { name: port, kind, address: `${url}.${port.replace(/[^\w-]/g, '_')}` };
    }),
  );
}

/** Those for the whole service, when neither an operation nor a direction is given. */
export function policiesFor({ policies }: Offer, operation?: string, type?: 'in' | 'out'): XmlElement[] {
  return policies
    .filter((policy) => policy.type === type && (policy.operationName === operation || (type && !policy.operationName)))
    .map(({ element }) => element.clone());
}

export function isPolicyNamespace(namespace: string): boolean {
  return POLICY_NAMESPACES.includes(namespace);
}

export function removePolicies(root: XmlElement): void {
  for (const element of descendantsOf(root)) {
    if (isPolicyNamespace(element.namespace)) element.remove();
    for (const namespace of POLICY_NAMESPACES) element.removeAttribute('PolicyURIs', namespace);
  }
}
