import { errorText } from '../../diagnostics/error-text.ts';
import type { Position } from '../../diagnostics/problems.ts';
import type { Scope } from '../../engine/scope.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { descendantsOf } from '../elements.ts';
import { isPrivateAssertion, isSecurityAssertion } from '../security/policy.ts';
import { isPolicyNamespace } from '../wsdl/offer.ts';
import { assertionsIn, isOptional, Unenforceable } from './assertions.ts';

/** A WS-Policy, sorted by the protocol that each assertion concerns. */
export interface AttachedPolicy {
  readonly security: readonly XmlElement[];
  /** It has a binding or a token, and not only settings. */
  readonly demandsSecurity: boolean;
  /** It has the id `NoSecurity`. */
  readonly waivesSecurity: boolean;
  readonly addressing: XmlElement | undefined;
  readonly reliability: XmlElement | undefined;
  /** For WSDLs: without the server's own configuration. */
  readonly published: XmlElement;
}

/** Undefined, and reported, when it is missing or cannot be enforced. */
export function loadPolicy(key: string, scope: Scope, at: Position): AttachedPolicy | undefined {
  const resource = scope.requiredResource(key, at);
  try {
    return resource && sortPolicy(resource.xml);
  } catch (error) {
    const code = error instanceof Unenforceable ? 'unsupported' : 'invalid-value';
    return scope.error(code, `the policy "${key}" cannot be enforced: ${errorText(error)}`, undefined, at);
  }
}

function sortPolicy(root: XmlElement): AttachedPolicy {
  if (root.localName !== 'Policy' || !isPolicyNamespace(root.namespace)) throw new Error('it is not a <wsp:Policy>');
  const assertions = assertionsIn(root);
  const addressing = assertions.find(({ localName }) => /^(Using)?Addressing$/.test(localName));
  const reliability = assertions.find(({ localName }) => localName === 'RMAssertion');
  const security = assertions.filter(isSecurityAssertion);
  const bound =
    reliability &&
    descendantsOf(reliability).find(({ localName }) => /^Sequence(STR|TransportSecurity)$/.test(localName));
  const other =
    bound ?? assertions.find((each) => ![addressing, reliability, ...security].includes(each) && !isOptional(each));
  if (other) throw new Unenforceable(other);
  const id = root.attributes.find(({ localName }) => localName === 'Id');
  const published = parseXml(writeXml(root)).root;
  if (id) published.removeAttribute(id.localName, id.namespace);
  for (const element of descendantsOf(published)) {
    if (isPrivateAssertion(element.localName)) element.remove();
    for (const child of element.children) if (child.kind === 'comment') child.remove();
  }
  const demandsSecurity = security.some(({ localName }) => !/Config$|^(Wss|Trust)1\d$/.test(localName));
  return { security, demandsSecurity, addressing, reliability, published, waivesSecurity: id?.value === 'NoSecurity' };
}
