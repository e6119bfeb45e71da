import { type XmlElement, XmlText } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { isOwnElement } from './shape.ts';

/** A serializer's element as indented text. Users' text and inline XML stay exactly as they are. */
export function printElement(element: XmlElement): string {
  indent(element, '\n');
  return writeXml(element);
}

function indent(element: XmlElement, margin: string): void {
  const children = element.elements();
  if (!isOwnElement(element) || children.length === 0 || element.text) return;
  element.replaceChildren();
  for (const child of children) {
    element.append(new XmlText(`${margin}  `), child);
    indent(child, `${margin}  `);
  }
  element.append(new XmlText(margin));
}
