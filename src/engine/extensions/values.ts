import { JsonDocument } from '../../json/document.ts';
import { fromPlain, toPlain } from '../../json/value.ts';
import { HeaderMap } from '../../message/headers.ts';
import { Decimal, isNodeList, type PropertyValue } from '../../message/values.ts';
import { isPlainObject } from '../../platform/plain-object.ts';
import { parseXml } from '../../xml/reader.ts';
import { XmlElement } from '../../xml/tree.ts';

/** A property's value as JavaScript code expects it. */
export function toUserValue(value: PropertyValue | undefined): unknown {
  if (value instanceof Decimal) return value.value;
  if (value instanceof JsonDocument) return toPlain(value.value);
  if (value instanceof HeaderMap) return Object.fromEntries(value);
  if (!isNodeList(value)) return value;
  const items = value.map((node) => (node.kind === 'text' ? node.value : node));
  return items.length === 1 ? items[0] : items;
}

export function fromUserValue(value: unknown): PropertyValue | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : new Decimal(value);
  if (typeof value === 'symbol') return String(value);
  if (isNodeList(value) && value.length > 0) return value;
  return Array.isArray(value) || isPlainObject(value) ? JsonDocument.fromValue(fromPlain(value)) : value;
}

export function toElement(xml: unknown): XmlElement {
  if (xml instanceof XmlElement) return xml;
  if (typeof xml === 'string') return parseXml(xml.trim()).root;
  throw new TypeError(`Expected an XML element or XML text, not ${xml === null ? 'null' : typeof xml}`);
}
