import { errorText } from '../../../diagnostics/error-text.ts';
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

type Column = readonly [name: string, structure: Structure];

/** Columns take the schema's names in order, or as a header has them. */
export function readCsvInput(message: Message, { root }: Schema): JsonValue {
  const rows = readCsv(message);
  const headed = columnsOfHeader(rows[0] ?? [], [...root.members]);
  if (headed) rows.shift();
  const columns = headed ?? [...root.members];
  return rows.map((row, index) => {
    const record = `record ${index + 1}`;
    if (row.slice(columns.length).some((cell) => cell.trim()))
      throw new Error(`${record} has more than the schema's ${columns.length} columns`);
    try {
      return new Map(columns.slice(0, row.length).map(([name, { type }], i) => [name, scalarOf(row[i]!, type, name)]));
    } catch (cause) {
      throw new Error(`in ${record}, ${errorText(cause)}`, { cause });
    }
  });
}

/** As upstream, a header is a record like any other, except where it could not be one: it has names where numbers belong. */
function columnsOfHeader(row: readonly string[], columns: readonly Column[]): Column[] | undefined {
  if (!columns.some(([, { type }]) => type === 'number' || type === 'integer')) return undefined;
  const named = row.slice(0, columns.length).flatMap((cell): Column[] => {
    const written = scriptName(cell.trim());
    const column =
      columns.find(([name]) => name === written) ??
      columns.find(([name]) => name.toLowerCase() === written.toLowerCase());
    return column ? [column] : [];
  });
  return new Set(named).size === columns.length ? named : undefined;
}
