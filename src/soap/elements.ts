import { XmlElement, XmlText } from '../xml/tree.ts';

type Content = XmlElement | string | undefined | false;
type Attributes = Readonly<Record<string, string | undefined>>;
export type ElementBuilder = (localName: string, attributes?: Attributes, ...content: Content[]) => XmlElement;

/** Builds the elements of one namespace. Attributes and children that are undefined are left out. */
export function elementsOf(prefix: string, namespace: string): ElementBuilder {
  return (localName, attributes = {}, ...content) => {
    const element = new XmlElement(`${prefix}:${localName}`, namespace);
    for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value);
    for (const part of content) if (part) element.append(typeof part === 'string' ? new XmlText(part) : part);
    return element;
  };
}

export function childrenOf(parent: XmlElement | undefined, localName: string, namespace?: string): XmlElement[] {
  return parent?.elements().filter((child) => child.is(namespace ?? child.namespace, localName)) ?? [];
}

/** The element and all below it, in document order. */
export function descendantsOf(element: XmlElement, found: XmlElement[] = []): XmlElement[] {
  found.push(element);
  for (const child of element.elements()) descendantsOf(child, found);
  return found;
}

export function mustUnderstand(block: XmlElement, envelope: XmlElement): XmlElement {
  return block.setAttribute(`${envelope.prefix || 'soapenv'}:mustUnderstand`, '1', envelope.namespace);
}
