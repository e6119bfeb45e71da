import type { Scope } from '../../engine/scope.ts';
import { placeOf, type Source } from '../../engine/spec/index.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import type { XmlElement } from '../../xml/tree.ts';

/** The first element that an XPath selects, or a fault. With no XPath it is the payload, if there is one. */
export function selectedElement(
  scope: Scope,
  source: Source | undefined,
): (message: Message) => XmlElement | undefined {
  if (source === undefined) return (message) => message.content;
  const expression = scope.expression(source);
  if (expression.nodes === undefined)
    scope.error('invalid-expression', `${source.text} must be XPath`, undefined, placeOf(source));
  return (message) => {
    const [node] = expression.nodes!(message);
    if (node?.kind === 'element') return node;
    if (node?.kind === 'document') return node.root;
    throw new Fault(`The XPath ${source.text} selects no element`);
  };
}
