import type * as api from '../engine/extensions/api.ts';
import { toElement } from '../engine/extensions/values.ts';
import { newElement } from '../engine/spec/shape.ts';
import { writeXml as write } from '../xml/writer.ts';

/** The root element of XML text. Throws when the text is not well-formed. */
export function parseXml(text: string): api.XmlElement {
  return toElement(text);
}

export function writeXml(element: api.XmlElement): string {
  return write(toElement(element));
}

/** An empty element; in no namespace, unless one is given. */
export function createElement(qualifiedName: string, namespace = ''): api.XmlElement {
  return newElement(qualifiedName, namespace);
}
