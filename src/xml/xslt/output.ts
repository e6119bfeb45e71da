import type { XmlElement } from '../tree.ts';
import { attributesOf, NeedsSaxon, words } from './sheet.ts';

/** What the `xsl:output` elements of a stylesheet ask for. The result joins a message, whose encoding and prolog are its own. */
export class Output {
  isText = false;
  indents = false;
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
    if (attributes.indent !== undefined) this.indents = ['yes', 'true', '1'].includes(attributes.indent.trim());
    for (const name of words(attributes['cdata-section-elements'])) {
      const [localName, prefix = ''] = name.split(':').reverse();
      this.#cdataElements.add(`${localName} ${element.lookupNamespace(prefix) ?? ''}`);
    }
  }

  wantsCdata(parent: XmlElement | undefined): boolean {
    return this.#cdataElements.size > 0 && this.#cdataElements.has(`${parent?.localName} ${parent?.namespace}`);
  }

  /** Whether a copy of an element may be written otherwise than it stands. One that holds text is not indented. */
  reshapes(element: XmlElement): boolean {
    if (this.#cdataElements.size > 0) return true;
    return this.indents && element.firstElement() !== undefined && element.text === '';
  }
}
