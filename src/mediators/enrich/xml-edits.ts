import type { Expression } from '../../expression/expression.ts';
import { JsonDocument } from '../../json/document.ts';
import { ensureHeader, soapVersionOf } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { getProperty, setProperty, type WritableScope } from '../../message/scopes.ts';
import { XmlElement, type XmlNode } from '../../xml/tree.ts';
import { type ContentNode, isContainer, jsonOfText } from './content.ts';
import type { Complain } from './json-edits.ts';
import type { Action } from './shape.ts';

export type PutNodes = (message: Message, nodes: ContentNode[]) => void;

const NOTHING = 'the source gave no element or text; wrap an attribute or a number in string()';
const GET_PROPERTY = /^(?:\w+:)?get-property\(\s*(?:'(default|axis2|operation)'\s*,\s*)?'([^']*)'\s*\)$/;
const VARIABLE = /^\$ctx:([\w.-]+)$/;

function putAtElement(target: XmlElement, nodes: readonly ContentNode[], action: Action): void {
  const elements = nodes.filter((node) => node.kind === 'element');
  if (action === 'child') {
    if (elements.length) target.insert(elements, undefined);
  } else if (action === 'sibling') {
    // Each goes straight after the target, so several end up in reverse order, as upstream.
    for (const element of elements) if (element !== target) target.after(element);
  } else if (elements.length === 0) {
    target.setText(nodes.at(-1)!.stringValue);
  } else {
    if (!target.parent) throw new Fault(`<${target.name}> has no parent in which it could be replaced`);
    target.parent.insert(elements, target);
    if (!elements.includes(target)) target.remove();
  }
}

function putAtNode(target: XmlNode | undefined, nodes: readonly ContentNode[], action: Action): void {
  const first = nodes[0]!;
  if (target?.kind === 'element') putAtElement(target, nodes, action);
  else if (target?.kind === 'attribute') target.value = first.stringValue;
  else if (target?.kind !== 'text') throw new Fault('Invalid Target object to be enrich.');
  else if (first.kind === 'text') setOwnText(target, first.value);
  else {
    target.before(first);
    target.remove();
  }
}

/** The text becomes all the text of its parent, whose child elements stay. */
function setOwnText(target: XmlNode & { kind: 'text' }, text: string): void {
  for (const child of target.parent?.children ?? []) if (child.kind === 'text' && child !== target) child.remove();
  target.value = text;
}

export function xpathTarget(expression: Expression, action: Action, complain: Complain): PutNodes {
  const source = expression.source.trim();
  const [, scope = 'default', name] = GET_PROPERTY.exec(source) ?? [];
  const intoProperty = name === undefined ? undefined : xmlPropertyTarget(scope as WritableScope, name, action);
  const replaced = action === 'replace' ? VARIABLE.exec(source)?.[1] : undefined;
  return (message, nodes) => {
    if (nodes.length === 0) complain(message, NOTHING);
    else if (intoProperty) intoProperty(message, nodes);
    else if (replaced && nodes[0]!.kind === 'element') message.properties.set(replaced, nodes);
    else if (source === '$header') putAtElement(ensureHeader(message.envelope), nodes, action);
    else putAtNode(expression.nodes?.(message)[0], nodes, action);
    if (message.payload.isEdited) message.setPayload(message.payload);
  };
}

export function xmlBodyTarget(action: Action, complain: Complain): PutNodes {
  return (message, nodes) => {
    const [first] = nodes;
    if (!first) return complain(message, NOTHING);
    const json = action === 'replace' && first.kind === 'text' ? jsonOfText(first.value) : undefined;
    if (isContainer(json)) return message.setJson(JsonDocument.fromValue(json!));
    const { content } = message;
    const elements = nodes.filter((node) => node.kind === 'element');
    if (content) putAtElement(content, nodes, action);
    else if (elements.length) message.body.insert(elements, undefined);
    else return complain(message, 'text cannot be put into an empty body');
    message.setPayload(message.payload);
  };
}

export const envelopeTarget: PutNodes = (message, [first]) => {
  if (first?.kind !== 'element' || !soapVersionOf(first)) throw new Fault('A SOAPEnvelope is expected');
  message.setXml(first);
};

export function xmlPropertyTarget(scope: WritableScope, name: string, action: Action): PutNodes {
  return (message, nodes) => {
    const held = action === 'child' ? getProperty(message, scope, name) : undefined;
    if (held instanceof XmlElement) putAtElement(held, nodes, action);
    else setProperty(message, scope, name, nodes);
  };
}
