import type { JsonObject, JsonValue } from '../../json/value.ts';
import { bindingProblem, isNcName, isQName, XML_NAMESPACE } from '../../xml/names.ts';
import { XmlElement, XmlInstruction, XmlText } from '../../xml/tree.ts';
import { MULTIPLE, nameOfKey, XSI_NAMESPACE } from './names.ts';
import type { JsonXmlOptions } from './options.ts';

/** Namespaces by prefix, as `@xmlns` keys have declared them. */
type Prefixes = ReadonlyMap<string, string>;

const NO_PREFIXES: Prefixes = new Map([['xml', XML_NAMESPACE]]);

/** The XML view of JSON: a `jsonObject`, `jsonArray` or `jsonValue` element. */
export function jsonToXml(value: JsonValue, options: JsonXmlOptions): XmlElement {
  if (Array.isArray(value)) return arrayElement(value, NO_PREFIXES, options);
  return elementOf(value instanceof Map ? 'jsonObject' : 'jsonValue', value, NO_PREFIXES, options);
}

function arrayElement(items: readonly JsonValue[], prefixes: Prefixes, options: JsonXmlOptions): XmlElement {
  const array = new XmlElement('jsonArray');
  if (options.writesMultiple) array.appendChild(new XmlInstruction(MULTIPLE, 'jsonElement'));
  for (const item of items) array.appendChild(elementOf('jsonElement', item, prefixes, options));
  return array;
}

function elementOf(key: string, value: JsonValue, outer: Prefixes, options: JsonXmlOptions): XmlElement {
  const prefixes = value instanceof Map ? withDeclared(outer, value) : outer;
  const element = new XmlElement(...qualified(key, prefixes, prefixes.get('') ?? ''));
  if (value instanceof Map) {
    for (const [name, member] of value) addMember(element, name, member, prefixes, options);
  } else if (Array.isArray(value)) {
    element.appendChild(arrayElement(value, prefixes, options));
  } else if (value !== null) {
    element.setText(String(value));
  } else if (options.usesNil) {
    element.setAttribute('xsi:nil', 'true', XSI_NAMESPACE);
  }
  return element;
}

function addMember(
  parent: XmlElement,
  key: string,
  value: JsonValue,
  prefixes: Prefixes,
  options: JsonXmlOptions,
): void {
  if (Array.isArray(value)) {
    // The instruction keeps an array of one item, or of none, an array on the way back.
    const name = qualified(key, prefixes, '')[0];
    parent.appendChild(new XmlInstruction(MULTIPLE, name, !options.writesMultiple));
    for (const item of value) parent.appendChild(elementOf(key, item, prefixes, options));
  } else if (value instanceof Map || (key !== '$' && !key.startsWith('@'))) {
    parent.appendChild(elementOf(key, value, prefixes, options));
  } else if (key === '$') {
    parent.append(new XmlText(String(value ?? '')));
  } else {
    const prefix = declaredPrefix(key, value);
    const [name, namespace] = qualified(key === '@xmlns' ? key : key.slice(1), prefixes, '');
    if (prefix === undefined) parent.setAttribute(name, String(value ?? ''), namespace);
    else parent.declare(prefix, String(value));
  }
}

function declaredPrefix(key: string, value: JsonValue): string | undefined {
  if (!key.startsWith('@xmlns') || typeof value !== 'string') return undefined;
  const prefix = key === '@xmlns' ? '' : key.startsWith('@xmlns:') && value !== '' ? key.slice(7) : undefined;
  const isUsable = prefix !== undefined && (key === '@xmlns' || isNcName(prefix)) && !bindingProblem(prefix, value);
  return isUsable ? prefix : undefined;
}

function withDeclared(outer: Prefixes, object: JsonObject): Prefixes {
  let prefixes: Map<string, string> | undefined;
  for (const [key, value] of object) {
    const prefix = declaredPrefix(key, value);
    if (prefix !== undefined) prefixes = (prefixes ?? new Map(outer)).set(prefix, String(value));
  }
  return prefixes ?? outer;
}

function qualified(key: string, prefixes: Prefixes, unprefixed: string): [name: string, namespace: string] {
  const colon = key.indexOf(':');
  const namespace = colon > 0 && isQName(key) ? prefixes.get(key.slice(0, colon)) : undefined;
  return namespace ? [key, namespace] : [nameOfKey(key), unprefixed];
}
