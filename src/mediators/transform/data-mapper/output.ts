import type { JsonObject, JsonValue } from '../../../json/value.ts';
import { writeCsv } from '../../../message/formats/csv.ts';
import { XmlElement, XmlText } from '../../../xml/tree.ts';
import { ATTRIBUTE, HYPHEN, type Schema, TEXT, VARIANT } from './schema.ts';

export function writeXmlOutput(value: JsonValue, schema: Schema): XmlElement {
  const root = elementOf(schema.title.replace(':', '_'), value, schema);
  for (const [prefix, uri] of schema.namespaces) if (prefix && uri) root.declare(prefix, uri);
  return root;
}

/** `p_name` is `p:name` when the schema has such a prefix. */
function qualified(key: string, { namespaces }: Schema): [name: string, namespace: string] {
  const name = key.replaceAll(HYPHEN, '-').split(VARIANT)[0]!;
  const [prefix, uri] = [...namespaces].find(([each]) => each && name.startsWith(`${each}_`)) ?? [];
  return prefix && uri ? [`${prefix}:${name.slice(prefix.length + 1)}`, uri] : [name, ''];
}

function elementOf(key: string, value: JsonValue, schema: Schema): XmlElement {
  const [name, namespace] = qualified(key, schema);
  const element = new XmlElement(name, namespace || (schema.namespaces.get('') ?? ''));
  for (const content of [value].flat()) {
    if (content instanceof Map) addMembers(element, content, schema);
    else if (content !== null) element.appendChild(new XmlText(String(content)));
  }
  return element;
}

function addMembers(element: XmlElement, object: JsonObject, schema: Schema): void {
  for (const [key, member] of object) {
    if (member === null) continue;
    if (key === TEXT) element.appendChild(new XmlText(String(member)));
    else if (key.startsWith(ATTRIBUTE)) {
      const [name, namespace] = qualified(key.slice(ATTRIBUTE.length), schema);
      element.setAttribute(name, String(member), namespace);
    } else for (const item of [member].flat()) element.appendChild(elementOf(key, item, schema));
  }
}

/** A row for each item of the outermost array, with no header and no last line break. */
export function writeCsvOutput(value: JsonValue): string {
  return writeCsv(recordsOf(value).map(cellsOf)).replace(/\n$/, '');
}

function recordsOf(value: JsonValue): JsonValue[] {
  const [only, second] = value instanceof Map ? value.values() : [];
  return second === undefined && (only instanceof Map || Array.isArray(only)) ? recordsOf(only) : [value].flat();
}

function cellsOf(value: JsonValue): string[] {
  return value instanceof Map || Array.isArray(value) ? [...value.values()].flatMap(cellsOf) : [String(value ?? '')];
}
