import type { Scope } from '../../../engine/scope.ts';
import { attr, type Fields, placeOf, type Source } from '../../../engine/spec/index.ts';
import type { Message } from '../../../message/message.ts';
import { Decimal, type PropertyValue, valueText } from '../../../message/values.ts';
import { parseXml } from '../../../xml/reader.ts';
import { XmlElement, type XmlNode } from '../../../xml/tree.ts';
import { XPathCompiler } from '../../../xml/xpath/compiler.ts';
import { parseXPath } from '../../../xml/xpath/parser.ts';
import { Context, numberText } from '../../../xml/xpath/values.ts';

const TYPES = [
  'DOCUMENT',
  'DOCUMENT_ELEMENT',
  'ELEMENT',
  'STRING',
  'INT',
  'INTEGER',
  'LONG',
  'SHORT',
  'BYTE',
  'FLOAT',
  'DOUBLE',
  'BOOLEAN',
] as const;

export const variableShape = {
  name: attr.name('The name of an external variable of the query.').required(),
  type: attr.choice(TYPES, 'Its type. XML is bound as a document.').required(),
  value: attr.text('A fixed value.'),
  expression: attr.expression('What to take from the message, or from the resource; by default, the payload.'),
  key: attr.name('A local entry or registry resource to read instead of the message.'),
};

type Variable = Fields<typeof variableShape>;

/** The XML Schema type of a variable, unless it holds XML. */
export function atomicTypeOf({ type }: Variable): string | undefined {
  return type.includes('ELEMENT') || type === 'DOCUMENT' ? undefined : type.toLowerCase();
}

export function compileVariable(
  variable: Variable,
  scope: Scope,
): (message: Message) => XmlElement | string | undefined {
  const read = reader(variable, scope);
  const type = atomicTypeOf(variable);
  return (message) => {
    const found = read(message);
    const value = Array.isArray(found) ? (found[0] as XmlNode | undefined) : found;
    if (value === undefined) return undefined;
    if (type === undefined) return value instanceof XmlElement ? value : parseXml(textOf(value)).root;
    return type === 'boolean' ? String(textOf(value).toLowerCase() === 'true') : textOf(value);
  };
}

function textOf(value: PropertyValue): string {
  if (value instanceof XmlElement) return value.text;
  if (value instanceof Decimal) return numberText(value.value);
  return typeof value === 'object' && 'stringValue' in value ? String(value.stringValue) : valueText(value);
}

function reader(variable: Variable, scope: Scope): (message: Message) => PropertyValue | undefined {
  const { value, expression, key } = variable;
  if (value !== undefined) return () => value;
  if (key === undefined) {
    const compiled = expression && scope.expression(expression);
    return (message) => (compiled ? compiled.value(message) : message.content);
  }
  scope.refersTo(undefined, key, placeOf(variable));
  const select = expression && scope.attempt(() => selectorOf(expression), 'invalid-expression', placeOf(expression));
  return (message) => {
    const resource = message.host.resource(key);
    if (resource === undefined) throw new Error(`there is no local entry or registry resource "${key}"`);
    return select ? select(resource.xml) : resource.looksLikeXml ? resource.xml : resource.text;
  };
}

function selectorOf({ text, namespaces }: Source): (root: XmlElement) => PropertyValue {
  const prefixes = new Map(Object.entries(namespaces));
  const { evaluate } = new XPathCompiler({ namespace: (prefix) => prefixes.get(prefix) }).compile(parseXPath(text));
  return (root) => evaluate(root, new Context());
}
