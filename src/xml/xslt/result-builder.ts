import { randomUUID } from 'node:crypto';
import { errorText } from '../../diagnostics/error-text.ts';
import { checkedName, type QName } from '../names.ts';
import { parseXml } from '../reader.ts';
import type { Bindings } from '../scan/document-index.ts';
import { type XmlAttribute, type XmlChild, XmlDocument, type XmlElement, XmlInstruction, XmlText } from '../tree.ts';
import { writeXml } from '../writer.ts';
import { stringValueOf, type XPathNode } from '../xpath/values.ts';

/** Past this many attributes on one element, a map finds the one to replace. */
const FEW_ATTRIBUTES = 16;

/** Holds the place of unescaped text. No message can know it. */
const MARKUP_TARGET = `markup-${randomUUID()}`;

/** A result that has been written out. Unlike a document, it may hold any content. */
export function parseResult(content: string): XmlDocument {
  const document = new XmlDocument();
  try {
    document.insert(parseXml(`<result>${content}</result>`, { maxDepth: 2000 }).root.children, undefined);
  } catch (error) {
    throw new Error(`its result is not well-formed: ${errorText(error)}`);
  }
  return document;
}

/** Builds a result tree in document order. */
export class ResultBuilder {
  /** Text with escaping disabled. Only the result that leaves the stylesheet as XML has any. */
  readonly #markup: string[] | undefined;
  readonly document = new XmlDocument();
  parent: XmlElement | XmlDocument = this.document;
  /** The source element that `parent` is a copy of, and so has the namespaces of. */
  original: XmlElement | undefined = undefined;
  #afterAtomic = false;
  #attributes: { of: XmlElement; byName: Map<string, XmlAttribute> } | undefined = undefined;

  constructor(takesMarkup: boolean) {
    this.#markup = takesMarkup ? [] : undefined;
  }

  /** The tree, with unescaped text read as the markup that it is. */
  finish(): XmlDocument {
    const markup = this.#markup;
    if (!markup?.length) return this.document;
    const parts = writeXml(this.document).split(`<?${MARKUP_TARGET}?>`);
    return parseResult(parts.map((part, i) => part + (markup[i] ?? '')).join(''));
  }

  markup(value: string): void {
    if (this.#markup === undefined || value === '') {
      this.text(value);
    } else {
      this.#markup.push(value);
      this.child(new XmlInstruction(MARKUP_TARGET));
    }
  }

  text(value: string): void {
    this.#afterAtomic = false;
    if (value === '') return;
    const last = this.parent.lastChild;
    if (last?.kind === 'text') last.value += value;
    else this.parent.link(new XmlText(value), undefined);
  }

  /** A string, number or boolean that is copied. Saxon puts a space between two that are next to each other. */
  atomic(value: string): void {
    this.text(this.#afterAtomic ? ` ${value}` : value);
    this.#afterAtomic = true;
  }

  child(node: XmlChild): void {
    this.#afterAtomic = false;
    this.parent.link(node, undefined);
  }

  /** Returns what `close` needs. */
  open(element: XmlElement, original?: XmlElement): XmlElement | undefined {
    const outer = this.original;
    this.child(element);
    this.parent = element;
    this.original = original;
    return outer;
  }

  close(outer: XmlElement | undefined): void {
    this.#afterAtomic = false;
    this.parent = this.parent.parent!;
    this.original = outer;
  }

  attribute(name: QName, namespace: string, value: string): void {
    const element = this.#openTag(`the attribute ${name.name}`);
    const existing = this.#findAttribute(element, name.localName, namespace);
    if (existing) existing.value = value;
    else
      element.addAttribute(
        namespace === '' && name.prefix !== '' ? checkedName(name.localName) : name,
        namespace,
        value,
      );
  }

  copy(node: XPathNode): void {
    if (node.kind === 'document')
      for (const child of node.children) child.kind === 'text' ? this.text(child.value) : this.copy(child);
    else if (node.kind === 'text') this.text(stringValueOf(node));
    else if (node.kind === 'attribute') this.attribute(node, node.namespace, node.value);
    else if (node.kind === 'namespace') this.#openTag('a namespace').declare(node.localName, node.stringValue);
    else this.child(node.clone());
  }

  /** The bindings that a copy of an element must declare here. */
  bindingsFor(element: XmlElement): Bindings {
    return element.parent === this.original && !element.moved ? element.declarations : element.namespacesInScope();
  }

  #openTag(what: string): XmlElement {
    const { parent } = this;
    if (parent.kind === 'element' && parent.firstChild === undefined) return parent;
    throw new Error(
      `${what} is written ${parent.kind === 'element' ? `after the content of <${parent.name}>` : 'outside any element'}`,
    );
  }

  #findAttribute(element: XmlElement, localName: string, namespace: string): XmlAttribute | undefined {
    const { attributes } = element;
    if (attributes.length <= FEW_ATTRIBUTES) return element.attributeNode(localName, namespace);
    if (this.#attributes?.of !== element) this.#attributes = { of: element, byName: new Map() };
    const { byName } = this.#attributes;
    for (const added of attributes.slice(byName.size)) byName.set(`${added.localName} ${added.namespace}`, added);
    return byName.get(`${localName} ${namespace}`);
  }
}
