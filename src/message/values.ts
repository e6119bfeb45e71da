import { javaDouble, javaFloat } from '../java/numbers.ts';
import { JsonDocument } from '../json/document.ts';
import { XmlElement, type XmlNode, XmlText } from '../xml/tree.ts';
import { writeXml } from '../xml/writer.ts';
import { HeaderMap } from './headers.ts';

/** A DOUBLE or FLOAT, which Java spells `2.0` where an INTEGER is `2`. */
export class Decimal {
  readonly value: number;
  readonly isFloat: boolean;

  constructor(value: number, isFloat = false) {
    this.value = value;
    this.isFloat = isFloat;
  }

  toString(): string {
    return this.isFloat ? javaFloat(this.value) : javaDouble(this.value);
  }
}

/**
 * What a property or variable holds. By type: STRING `string`, BOOLEAN `boolean`, INTEGER and SHORT `number`,
 * LONG `bigint`, DOUBLE and FLOAT `Decimal`, JSON `JsonDocument`, OM `XmlElement` or a list of nodes.
 * Scripts and extensions may store any object.
 */
export type PropertyValue =
  string | boolean | number | bigint | Decimal | JsonDocument | XmlElement | XmlNode[] | object;

export function isNodeList(value: unknown): value is XmlNode[] {
  return Array.isArray(value) && value.every((item) => item instanceof XmlElement || item instanceof XmlText);
}

export function valueText(value: PropertyValue): string {
  if (typeof value !== 'object') return String(value);
  if (value instanceof JsonDocument) return value.text;
  if (value instanceof XmlElement) return writeXml(value);
  if (value instanceof HeaderMap) return `{${[...value].map(([name, text]) => `${name}=${text}`).join(', ')}}`;
  if (isNodeList(value)) return value.map((node) => (node.kind === 'text' ? node.value : writeXml(node))).join('');
  return String(value);
}

/** True for the BOOLEAN true and for the text `true`, since switches are written both ways. */
export function isTrue(value: PropertyValue | undefined): boolean {
  return value === true || (typeof value === 'string' && value.toLowerCase() === 'true');
}

/** XML is the one kind of value that mediators edit in place, so each copy of a message gets its own. */
export function cloneValues(values: ReadonlyMap<string, PropertyValue>): Map<string, PropertyValue> {
  const copy = new Map(values);
  for (const [name, value] of values) {
    if (value instanceof XmlElement) copy.set(name, value.clone());
    else if (isNodeList(value)) copy.set(name, value.map(cloneNode));
  }
  return copy;
}

function cloneNode(node: XmlNode): XmlNode {
  return node instanceof XmlElement || node instanceof XmlText ? node.clone() : node;
}
