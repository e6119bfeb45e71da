import { JsonDocument } from '../../json/document.ts';
import { tryParseJson } from '../../json/reader.ts';
import { type JsonValue, scalarFromText } from '../../json/value.ts';
import { jsonText } from '../../json/writer.ts';
import { toJson } from '../../message/conversion/property-json.ts';
import type { Message } from '../../message/message.ts';
import { isNodeList, type PropertyValue, valueText } from '../../message/values.ts';
import { XmlElement, type XmlNode, XmlText } from '../../xml/tree.ts';

export type ContentNode = XmlElement | XmlText;

/** What a source gave for one message, in whichever form the target asks for. */
export interface Content {
  /** Whether a target that takes either form should take this as JSON, given a JSON payload. */
  readonly prefersJson: boolean;
  nodes(): ContentNode[];
  /** Undefined when the source found nothing. */
  json(): JsonValue | undefined;
}

export function isContainer(value: JsonValue | undefined): boolean {
  return value instanceof Map || Array.isArray(value);
}

/** Hand-written JSON, or else the text itself. Only text that starts like JSON is read leniently, so `a//b` stays whole. */
export function jsonOfText(text: string): JsonValue {
  const trimmed = text.trim();
  if (/^["'[{]/.test(trimmed)) return tryParseJson(trimmed, { lenient: true }) ?? text;
  const scalar = scalarFromText(trimmed);
  return typeof scalar === 'string' ? text : scalar;
}

export function textContent(text: string, prefersJson = true): Content {
  return { prefersJson, nodes: () => [new XmlText(text)], json: () => jsonOfText(text) };
}

export function jsonContent(value: JsonValue): Content {
  return { prefersJson: true, nodes: () => [new XmlText(jsonText(value))], json: () => value };
}

export function nodeContent(found: readonly XmlNode[], copies: boolean, message: Message): Content {
  const nodes = found.filter((node) => node.kind === 'element' || node.kind === 'text');
  const json = (node: ContentNode): JsonValue =>
    node.kind === 'text' ? jsonOfText(node.value) : toJson(node, message.readOptions.jsonXml);
  return {
    prefersJson: false,
    nodes: () => nodes.map((node) => (copies || node.kind === 'text' ? node.clone() : node)),
    json: () => (nodes.length > 1 ? nodes.map(json) : nodes[0] && json(nodes[0])),
  };
}

export function propertyContent(value: PropertyValue | undefined, copies: boolean, message: Message): Content {
  if (value === undefined) return { prefersJson: true, nodes: () => [], json: () => undefined };
  if (typeof value === 'string') return textContent(value);
  if (value instanceof XmlElement) return nodeContent([value], copies, message);
  if (isNodeList(value)) {
    // Inline JSON that was stored while the payload was XML is held as a text node.
    const prefersJson = value.length === 1 && value[0]!.kind === 'text' && isContainer(jsonOfText(value[0]!.value));
    return { ...nodeContent(value, copies, message), prefersJson };
  }
  const json = toJson(value, message.readOptions.jsonXml);
  const text = typeof value === 'object' && !(value instanceof JsonDocument) ? jsonText(json) : valueText(value);
  return { prefersJson: true, nodes: () => [new XmlText(text)], json: () => json };
}
