import { type XmlDocument, type XmlElement, XmlText } from '../tree.ts';
import { attributesOf, NeedsSaxon, words } from './sheet.ts';

/** What the `xsl:output` elements of a stylesheet ask for. The result is a tree, so most of it does not arise. */
export class Output {
  isText = false;
  #indents = false;
  readonly #cdataElements = new Set<string>();

  /** Later declarations win. */
  add(element: XmlElement): void {
    const attributes = attributesOf(
      element,
      'method',
      'indent',
      'cdata-section-elements',
      'version',
      'encoding',
      'omit-xml-declaration',
      'standalone',
      'doctype-public',
      'doctype-system',
      'media-type',
    );
    const method = attributes.method?.trim();
    if (method !== undefined && method !== 'xml' && method !== 'text')
      throw new NeedsSaxon(`its output method is ${method}`, element);
    if (method !== undefined) this.isText = method === 'text';
    if (attributes.indent !== undefined) this.#indents = ['yes', 'true', '1'].includes(attributes.indent.trim());
    for (const name of words(attributes['cdata-section-elements'])) {
      const [localName, prefix = ''] = name.split(':').reverse();
      this.#cdataElements.add(`${localName} ${element.lookupNamespace(prefix) ?? ''}`);
    }
  }

  finish(result: XmlDocument): void {
    if (this.isText) return;
    for (const element of result.elements()) {
      if (this.#cdataElements.size > 0) this.#markCdata(element);
      if (this.#indents) indent(element, '\n');
    }
  }

  #markCdata(element: XmlElement): void {
    const isListed = this.#cdataElements.has(`${element.localName} ${element.namespace}`);
    for (const child of isListed ? element.children : element.elements()) {
      if (child.kind === 'element') this.#markCdata(child);
      else if (child.kind === 'text') child.replaceWith(new XmlText(child.value, true));
    }
  }
}

/** Three spaces a level, as Saxon indents. An element that holds any text is left as it is. */
function indent(element: XmlElement, margin: string): void {
  if (element.firstElement() === undefined || element.text !== '') return;
  const inner = `${margin}   `;
  for (let child = element.firstChild; child; child = child.next) {
    element.link(new XmlText(inner), child);
    if (child.kind === 'element') indent(child, inner);
  }
  element.link(new XmlText(margin), undefined);
  // Those above it are marked in their own turn.
  element.modified = true;
}
