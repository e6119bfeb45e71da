import type { XmlElement } from '../../xml/tree.ts';
import { isPolicyNamespace } from '../wsdl/offer.ts';

/** A part of a policy that this server cannot enforce. */
export class Unenforceable extends Error {
  constructor(assertion: XmlElement, why = 'is not supported') {
    super(`<${assertion.name}> ${why}`);
  }
}

/** The assertions directly in a policy or nested in an assertion. Of several alternatives, the first counts. */
export function assertionsIn(holder: XmlElement): XmlElement[] {
  const isChoice = holder.localName === 'ExactlyOne' && isPolicyNamespace(holder.namespace);
  const children = holder.elements();
  if (isChoice && children.length === 0) throw new Unenforceable(holder, 'is empty, so nothing satisfies it');
  const chosen = isChoice ? children.slice(0, 1) : children;
  return chosen.flatMap((child) => {
    if (!isPolicyNamespace(child.namespace)) return [child];
    if (child.localName === 'PolicyReference') throw new Unenforceable(child);
    return assertionsIn(child);
  });
}

export function isOptional({ attributes }: XmlElement): boolean {
  return attributes.some(
    ({ localName, value }) => /^(Optional|Ignorable)$/.test(localName) && /^(true|1)$/.test(value),
  );
}

/** The nested assertions by name. One that `known` does not match cannot be enforced. */
export function nested(holder: XmlElement | undefined, known: RegExp): Map<string, XmlElement> {
  const found = new Map<string, XmlElement>();
  for (const assertion of holder ? assertionsIn(holder) : []) {
    if (found.has(assertion.localName)) throw new Unenforceable(assertion, 'is supported only once');
    if (known.test(assertion.localName)) found.set(assertion.localName, assertion);
    else if (!isOptional(assertion)) throw new Unenforceable(assertion);
  }
  return found;
}
