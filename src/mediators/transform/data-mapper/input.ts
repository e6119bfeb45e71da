import { JsonNumber, type JsonObject, type JsonValue } from '../../../json/value.ts';
import { XSI_NAMESPACE } from '../../../message/conversion/names.ts';
import { readCsv } from '../../../message/formats/csv.ts';
import type { Message } from '../../../message/message.ts';
import type { XmlAttribute, XmlElement } from '../../../xml/tree.ts';
import { ATTRIBUTE, HYPHEN, type Schema, type Structure, scriptName, TEXT, VARIANT } from './schema.ts';

/** What the schema does not name is left out. */
export function readXmlInput(element: XmlElement, schema: Schema): JsonValue {
  if (element.localName !== schema.title.replace(/^.*:/, '')) {
    throw new Error(`the payload is <${element.name}>, but the input schema describes <${schema.title}>`);
  }
  return objectOf(element, schema.root, schema);
}

function objectOf(element: XmlElement, structure: Structure, schema: Schema): JsonObject {
  const object: JsonObject = new Map();
  const textType = structure.members.get(TEXT)?.type;
  if (textType && !isNil(element)) object.set(TEXT, scalarOf(element.text, textType, element.name));
  for (const attribute of element.attributes) {
    const [key, member] = memberFor(attribute, structure, schema) ?? [];
    if (key && member)
      object.set(key, scalarOf(attribute.value, attribute.namespace === XSI_NAMESPACE ? 'string' : member.type, key));
  }
  for (const child of element.elements()) {
    const [key, member] = memberFor(child, structure, schema) ?? [];
    if (!key || !member || (member.type !== 'object' && isNil(child))) continue;
    const value =
      member.type === 'object' ? objectOf(child, member, schema) : scalarOf(child.text, member.type, child.name);
    const earlier = object.get(key);
    if (Array.isArray(earlier)) earlier.push(value);
    else object.set(key, member.isArray ? [value] : value);
  }
  return object;
}

function isNil(element: XmlElement): boolean {
  return element.attribute('nil', XSI_NAMESPACE) === 'true';
}

/** Names match by namespace, under any of the prefixes that the schema gives it. */
function memberFor(
  node: XmlElement | XmlAttribute,
  { members }: Structure,
  schema: Schema,
): [string, Structure] | undefined {
  const prefixes = [...schema.namespaces].filter(([prefix, uri]) => prefix && uri === node.namespace);
  const names = [...prefixes.map(([prefix]) => `${prefix}:${node.localName}`), node.localName];
  const type = node.kind === 'element' ? node.attribute('type', XSI_NAMESPACE)?.replace(/^.*:/, '') : undefined;
  for (const name of names) {
    const plain = (node.kind === 'element' ? '' : ATTRIBUTE) + scriptName(name);
    const variant =
      type &&
      [...members.keys()].find((key) => key.startsWith(plain + VARIANT) && key.endsWith(`_${scriptName(type)}`));
    const key = variant || (members.has(plain) ? plain : plain.replaceAll(HYPHEN, '-'));
    if (members.has(key)) return [key, members.get(key)!];
  }
  return undefined;
}

function scalarOf(text: string, type: string, name: string): JsonValue {
  if (type === 'boolean') return text.trim().toLowerCase() === 'true';
  if (type !== 'number' && type !== 'integer') return text;
  if (text.trim() === '') return null;
  if (!Number.isFinite(Number(text))) throw new Error(`"${name}" is not a number, as the input schema says it is`);
  return new JsonNumber(String(Number(text)));
}

/** Columns take the schema's names in order. */
export function readCsvInput(message: Message, { root }: Schema): JsonValue {
  const columns = [...root.members];
  const rows = readCsv(message);
  // As upstream, a header is a record like any other, except where it could not be one.
  const isHeader = columns.every(([name], i) => scriptName(rows[0]?.[i] ?? '') === name);
  if (isHeader && columns.some(([, { type }]) => type === 'number' || type === 'integer')) rows.shift();
  return rows.map((row, line) => {
    if (row.length > columns.length)
      throw new Error(`record ${line + 1} has more than the schema's ${columns.length} columns`);
    return new Map(row.map((cell, i) => [columns[i]![0], scalarOf(cell, columns[i]![1].type, columns[i]![0])]));
  });
}
