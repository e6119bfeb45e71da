import type { JsonObject, JsonValue } from '../../json/value.ts';
import { memoize } from '../../platform/memoize.ts';
import { bindingProblem, checkedName, isNcName, isQName, type QName, XML_NAMESPACE } from '../../xml/names.ts';
import { XmlElement, XmlInstruction, XmlText } from '../../xml/tree.ts';
import { MULTIPLE, nameOfKey, XSI_NAMESPACE } from './names.ts';
import type { JsonXmlOptions } from './options.ts';

/** Namespaces by prefix, as the `@xmlns` keys of an object and of those round it have declared them. */
interface Prefixes {
  readonly own: ReadonlyMap<string, string>;
  readonly outer?: Prefixes;
}

const NO_PREFIXES: Prefixes = { own: new Map([['xml', XML_NAMESPACE]]) };

/** The same few keys come again and again. */
const plainNameOf = memoize((key: string): QName => checkedName(nameOfKey(key)));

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
  const element =
    prefixes === NO_PREFIXES && !key.startsWith('xml:')
      ? new XmlElement(plainNameOf(key))
      : new XmlElement(...qualified(key, prefixes, namespaceOf('', prefixes) ?? ''));
  if (prefixes !== outer) for (const [prefix, uri] of prefixes.own) element.declare(prefix, uri);
  if (value instanceof Map) addMembers(element, value, prefixes, options);
  else if (Array.isArray(value)) element.appendChild(arrayElement(value, prefixes, options));
  else if (value !== null && value !== '') element.appendChild(new XmlText(String(value)));
  else if (value === null && options.usesNil) element.setAttribute('xsi:nil', 'true', XSI_NAMESPACE);
  return element;
}

function addMembers(parent: XmlElement, object: JsonObject, prefixes: Prefixes, options: JsonXmlOptions): void {
  let attributes: Set<string> | undefined;
  for (const [key, value] of object) {
    if (Array.isArray(value)) {
      // The instruction keeps an array of one item, or of none, an array on the way back.
      parent.appendChild(new XmlInstruction(MULTIPLE, qualified(key, prefixes, '')[0], !options.writesMultiple));
      for (const item of value) parent.appendChild(elementOf(key, item, prefixes, options));
    } else if (value instanceof Map || (key !== '$' && !key.startsWith('@'))) {
      parent.appendChild(elementOf(key, value, prefixes, options));
    } else if (key === '$') {
      parent.appendChild(new XmlText(String(value ?? '')));
    } else if (declaredPrefix(key, value) === undefined) {
      const [written, namespace] = qualified(key === '@xmlns' ? key : key.slice(1), prefixes, '');
      const name = checkedName(written);
      // Two keys can give one name, and `setAttribute` would search for it in time that grows with their number.
      attributes ??= new Set();
      const isNew = attributes.size < attributes.add(`${name.localName} ${namespace}`).size;
      if (isNew) parent.addAttribute(name, namespace, String(value ?? ''));
    }
  }
}

function declaredPrefix(key: string, value: JsonValue): string | undefined {
  if (!key.startsWith('@xmlns') || typeof value !== 'string') return undefined;
  const prefix = key.slice('@xmlns:'.length);
  const isDeclaration = key === '@xmlns' || (key.startsWith('@xmlns:') && value !== '' && isNcName(prefix));
  return isDeclaration && !bindingProblem(prefix, value) ? prefix : undefined;
}

function withDeclared(outer: Prefixes, object: JsonObject): Prefixes {
  let own: Map<string, string> | undefined;
  for (const key of object.keys()) {
    const prefix = key.startsWith('@') ? declaredPrefix(key, object.get(key)!) : undefined;
    if (prefix !== undefined) own = (own ?? new Map()).set(prefix, String(object.get(key)));
  }
  return own ? { own, outer } : outer;
}

function namespaceOf(prefix: string, { own, outer }: Prefixes): string | undefined {
  return own.get(prefix) ?? (outer && namespaceOf(prefix, outer));
}

function qualified(key: string, prefixes: Prefixes, unprefixed: string): [name: string, namespace: string] {
  const colon = key.indexOf(':');
  const namespace = colon > 0 && isQName(key) ? namespaceOf(key.slice(0, colon), prefixes) : undefined;
  return namespace ? [key, namespace] : [nameOfKey(key), unprefixed];
}
