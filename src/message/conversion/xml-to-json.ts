import { type JsonObject, type JsonValue, scalarFromText } from '../../json/value.ts';
import { isBlank } from '../../xml/escape.ts';
import type { XmlAttribute, XmlElement, XmlInstruction } from '../../xml/tree.ts';
import { keyOfName, MULTIPLE, XSI_NAMESPACE } from './names.ts';
import type { JsonXmlOptions } from './options.ts';

/** The element's name becomes the one key of an object, unless it is a wrapper that `jsonToXml` would make. */
export function xmlToJson(element: XmlElement, options: JsonXmlOptions): JsonValue {
  switch (element.localName) {
    case 'jsonArray':
      return itemsOf(element, options);
    case 'jsonObject':
      return contentOf(element, options) || new Map();
    case 'jsonValue':
      return contentOf(element, options);
    default:
      return new Map([[keyOf(element, options), contentOf(element, options)]]);
  }
}

function itemsOf(array: XmlElement, options: JsonXmlOptions): JsonValue[] {
  return array.elements().map((item) => contentOf(item, options));
}

function contentOf(element: XmlElement, options: JsonXmlOptions): JsonValue {
  if (options.usesNil && element.attribute('nil', XSI_NAMESPACE) === 'true') return null;
  const members = attributesOf(element, options);
  if (members === undefined && element.holdsOnlyText) return textValue(element.text, options);
  return mixedContentOf(element, members ?? new Map(), options);
}

function mixedContentOf(element: XmlElement, members: JsonObject, options: JsonXmlOptions): JsonValue {
  // Keys whose value is the list of their elements, as against an array that one element holds.
  const lists = new Map<string, JsonValue[]>();
  let text = '';
  let array: JsonValue[] | undefined;
  element.eachChildInPassing((child) => {
    if (child.kind === 'text') text += child.value;
    else if (child.kind === 'instruction') startList(child, members, lists, options);
    else if (child.kind !== 'element') return;
    else if (child.localName === 'jsonArray' && members.size === 0 && element.elements().length === 1) {
      array = itemsOf(child, options);
    } else {
      const key = keyOf(child, options);
      if (members.has(key)) listOf(key, members, lists).push(contentOf(child, options));
      else members.set(key, contentOf(child, options));
    }
  });
  if (array) return array;
  if (members.size === 0) return textValue(text, options);
  return isBlank(text) ? members : members.set('$', scalarOf(text, options));
}

function textValue(text: string, options: JsonXmlOptions): JsonValue {
  if (!isBlank(text)) return scalarOf(text, options);
  return options.emptyIsNull ? null : '';
}

function attributesOf(element: XmlElement, options: JsonXmlOptions): JsonObject | undefined {
  const keepsDeclarations = options.keepsPrefixes && options.keepsDeclarations;
  if (element.attributes.length === 0 && !keepsDeclarations) return undefined;
  const members: JsonObject = new Map();
  if (keepsDeclarations) {
    for (const [prefix, uri] of element.declarations)
      members.set(`@xmlns${prefix && options.prefixSeparator}${prefix}`, uri);
  }
  for (const attribute of element.attributes) members.set(`@${keyOf(attribute, options)}`, attribute.value);
  return members;
}

function startList(
  instruction: XmlInstruction,
  members: JsonObject,
  lists: Map<string, JsonValue[]>,
  options: JsonXmlOptions,
): void {
  if (instruction.target !== MULTIPLE || !(options.readsMultiple || instruction.hidden)) return;
  const name = instruction.value.trim();
  const colon = name.indexOf(':');
  let next = instruction.nextSibling;
  while (!name && next && next.kind !== 'element') next = next.nextSibling;
  // With no name, it speaks of the element that follows.
  const named = name ? { prefix: name.slice(0, Math.max(colon, 0)), localName: name.slice(colon + 1) } : next;
  if (named && 'localName' in named) listOf(keyOf(named, options), members, lists);
}

function listOf(key: string, members: JsonObject, lists: Map<string, JsonValue[]>): JsonValue[] {
  let list = lists.get(key);
  if (!list) {
    list = members.has(key) ? [members.get(key)!] : [];
    lists.set(key, list);
    members.set(key, list);
  }
  return list;
}

function keyOf({ prefix, localName }: Pick<XmlAttribute, 'prefix' | 'localName'>, options: JsonXmlOptions): string {
  return (options.keepsPrefixes && prefix ? prefix + options.prefixSeparator : '') + keyOfName(localName);
}

function scalarOf(text: string, options: JsonXmlOptions): JsonValue {
  if (options.textMarker?.find(text)?.index === 0)
    return options.textMarker.replaceFirst(text, options.markerReplacement);
  return options.autoPrimitive && !options.keepAsText?.matches(text) ? scalarFromText(text) : text;
}
