import type { Expression } from '../../expression/expression.ts';
import { JsonDocument } from '../../json/document.ts';
import { setAt } from '../../json/path/edit.ts';
import type { JsonPath } from '../../json/path/json-path.ts';
import { cloneJson, type JsonValue } from '../../json/value.ts';
import { bodyOf } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { type XmlChild, type XmlElement, XmlText } from '../../xml/tree.ts';

// How the splitters pick a payload apart.

export function isJsonExpression(expression: Expression): boolean {
  return expression.language !== 'xpath' && !('isXPath' in expression && expression.isXPath);
}

export function jsonItems(expression: Expression, message: Message): readonly JsonValue[] {
  const items = expression.json!(message) ?? [];
  if (Array.isArray(items)) return items;
  throw new Fault(`${expression.source} does not select a JSON array`);
}

/** Live nodes, except that an attribute stands as its text. */
export function xmlItems(expression: Expression, message: Message): XmlChild[] {
  return (expression.nodes?.(message) ?? []).map((node) =>
    node.kind === 'attribute' ? new XmlText(node.value) : node.kind === 'document' ? node.root : node,
  );
}

export function jsonPayload(value: JsonValue): Payload {
  return Payload.ofJson(JsonDocument.fromValue(value));
}

/** Makes payloads that each hold one node, in an envelope like the message's own, SOAP headers included. */
export function itemPayloads(message: Message): (item: XmlChild) => Payload {
  const { soapVersion, envelope, payload } = message;
  const shell = payload.isWrapped && !message.soapHeader ? undefined : envelope.clone();
  if (shell) bodyOf(shell).replaceChildren();
  return (item) => {
    const copy = shell ? Payload.ofXml(shell.clone()) : Payload.ofXml(undefined, soapVersion);
    bodyOf(copy.document(message.readOptions).root).append(item.clone());
    return copy;
  };
}

/** A copy of `root` with `value` at the path. When the path names the items themselves, each takes its own. */
export function withValueAt(root: JsonValue, path: JsonPath, value: JsonValue): JsonValue {
  if (path.isRoot) return value;
  const copy = cloneJson(root);
  const locations = path.locate(copy);
  if (!locations?.length) throw new Fault(`The JSONPath ${path.source} selects nothing`);
  for (const [index, location] of locations.entries()) {
    const own = path.isDefinite || !Array.isArray(value) ? value : value[index];
    if (own !== undefined) setAt(location, own);
  }
  return copy;
}

/** The way down to an element, by which it is found again in a copy of its tree. */
export function routeTo(element: XmlElement): (root: XmlElement) => XmlElement {
  const indexes: number[] = [];
  for (let node = element; node.parent?.kind === 'element'; node = node.parent)
    indexes.unshift(node.parent.elements().indexOf(node));
  return (root) => indexes.reduce((node, index) => node.elements()[index]!, root);
}
