import { JsonDocument } from '../../json/document.ts';
import { tryParseJson } from '../../json/reader.ts';
import { fromPlain, JsonNumber, type JsonValue } from '../../json/value.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import { Decimal, isNodeList, type PropertyValue, valueText } from '../values.ts';
import type { JsonXmlOptions } from './options.ts';
import { xmlToJson } from './xml-to-json.ts';

/** A property for a path to look into: text is read as JSON where it can be, and XML is converted. */
export function jsonOfProperty(value: PropertyValue, options: JsonXmlOptions): JsonDocument {
  if (value instanceof JsonDocument) return value;
  const text = typeof value === 'string' ? value : jsonTextIn(value);
  const parsed = text === undefined ? undefined : tryParseJson(text, { lenient: true });
  return JsonDocument.fromValue(parsed === undefined ? toJson(value, options) : parsed);
}

/** JSON that `enrich` has stored as a text node, or that is all the text of an element. */
function jsonTextIn(value: PropertyValue): string | undefined {
  const node = isNodeList(value) && value.length === 1 ? value[0] : value;
  const text = node instanceof XmlText ? node.value : node instanceof XmlElement ? node.text : '';
  return /^\s*[[{]/.test(text) ? text : undefined;
}

/** A property's value in JSON's nearest type. Text stays text. */
export function toJson(value: PropertyValue, options: JsonXmlOptions): JsonValue {
  if (value instanceof JsonDocument) return value.value;
  if (value instanceof Decimal) return Number.isFinite(value.value) ? new JsonNumber(String(value)) : String(value);
  if (value instanceof XmlElement) return xmlToJson(value, options);
  if (isNodeList(value) && value.length > 0) {
    return value.length === 1 && value[0] instanceof XmlElement ? xmlToJson(value[0], options) : valueText(value);
  }
  if (!(value instanceof Map)) return fromPlain(value);
  return new Map(Array.from(value, ([key, member]) => [String(key), toJson(member ?? '', options)]));
}

/** The reverse of `toJson`: a scalar becomes a plain value of the nearest type. */
export function propertyOfJson(value: JsonValue): PropertyValue {
  if (!(value instanceof JsonNumber)) return typeof value === 'object' ? JsonDocument.fromValue(value) : value;
  if (!/^-?\d+$/.test(value.text)) return new Decimal(value.value);
  return Math.abs(value.value) < 2 ** 31 ? value.value : BigInt(value.text);
}
