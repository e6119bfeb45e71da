import { positionOf } from '../../xml/reader.ts';
import { type XmlAttribute, XmlElement } from '../../xml/tree.ts';
import type { Catalog } from '../catalog.ts';
import { ElementReader, type Reading } from './element-reader.ts';
import { type Field, type Fields, type Shape, SYNAPSE_NAMESPACE } from './field.ts';
import { placed } from './places.ts';

/** The factory of any shape. Content fields come last, since they take what the named ones left. */
export function readShape<S extends Shape>(shape: S, element: XmlElement, reading: Reading): Fields<S> {
  const reader = new ElementReader(element, reading);
  const fields: Record<string, unknown> = {};
  const places = new Map<string, XmlElement | XmlAttribute>();
  for (const contentPass of [false, true]) {
    for (const key in shape) {
      const field: Field<unknown> = shape[key]!;
      if ((field.info.place === 'content') !== contentPass) continue;
      reader.lastTaken = undefined;
      const value = field.codec.read(reader, field.info.names ?? [key]) ?? field.info.fallback;
      if (reader.lastTaken) places.set(key, reader.lastTaken);
      if (value !== undefined) fields[key] = value;
      const isAbsent = value === undefined ? !reader.lastTaken : Array.isArray(value) && !reader.lastTaken;
      if (field.info.required && isAbsent) reportMissing(field, key, reader);
    }
  }
  reader.reportLeftovers();
  return placed(fields, element, places) as Fields<S>;
}

function reportMissing({ info }: Field<unknown>, key: string, { element, reading }: ElementReader): void {
  const name = info.names?.[0] ?? key;
  const what = { attribute: `the attribute "${name}"`, child: `a <${name}>`, content: 'content' }[info.place];
  reading.fail('missing', positionOf(element), `<${element.name}> needs ${what}`, info.summary);
}

// The elements that serializers made, as opposed to users' inline XML, whose white space is content.
const ownElements = new WeakSet<XmlElement>();

export function newElement(name: string, namespace: string = SYNAPSE_NAMESPACE): XmlElement {
  const element = new XmlElement(name, namespace);
  ownElements.add(element);
  return element;
}

export function isOwnElement(element: XmlElement): boolean {
  return ownElements.has(element);
}

/** The serializer of any shape. Defaults are left out. */
export function writeShape<S extends Shape>(
  shape: S,
  fields: Fields<S>,
  element: XmlElement,
  catalog: Catalog,
): XmlElement {
  for (const key in shape) {
    const { info, codec }: Field<unknown> = shape[key]!;
    const value: unknown = fields[key];
    if (value === undefined || value === null || value === info.fallback) continue;
    codec.write(value, element, info.names?.[0] ?? key, catalog);
  }
  return element;
}
