import { checkedName, type QName } from '../names.ts';
import type { Bindings } from '../scan/document-index.ts';
import type { XmlAttribute, XmlElement } from '../tree.ts';
import { stringValueOf, type XPathNode } from '../xpath/values.ts';
import type { Sink } from './sinks.ts';

/** Past this many attributes on one element, a map finds the one to replace. */
const FEW_ATTRIBUTES = 16;

/** Takes a result in document order. It holds each start tag back until its attributes are complete. */
export class ResultBuilder {
  readonly #sink: Sink;
  #tag: XmlElement | undefined = undefined;
  /** The source element that the open element is a copy of, and so has the namespaces of. */
  #original: XmlElement | undefined = undefined;
  #afterAtomic = false;
  #attributes: { of: XmlElement; byName: Map<string, XmlAttribute> } | undefined = undefined;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  text(value: string): void {
    if (value === '') this.#afterAtomic = false;
    else this.#content().text(value);
  }

  /** Text with escaping disabled. */
  markup(value: string): void {
    if (value !== '') this.#content().markup(value);
  }

  /** A string, number or boolean that is copied. Saxon puts a space between two that are next to each other. */
  atomic(value: string): void {
    this.text(this.#afterAtomic ? ` ${value}` : value);
    this.#afterAtomic = true;
  }

  /** Returns what `close` needs. */
  open(element: XmlElement, original?: XmlElement): XmlElement | undefined {
    const outer = this.#original;
    this.#content();
    this.#tag = element;
    this.#original = original;
    return outer;
  }

  close(outer: XmlElement | undefined): void {
    const isEmpty = this.#tag !== undefined;
    if (this.#tag) this.#sink.start(this.#tag, true);
    this.#sink.end(isEmpty);
    this.#tag = undefined;
    this.#afterAtomic = false;
    this.#original = outer;
  }

  attribute(name: QName, namespace: string, value: string): void {
    const element = this.#tag ?? misplaced(`the attribute ${name.name}`);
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
    else if (node.kind === 'namespace')
      (this.#tag ?? misplaced('a namespace')).declare(node.localName, node.stringValue);
    else this.#content().copy(node);
  }

  /** The bindings that a copy of an element must declare here. */
  bindingsFor(element: XmlElement): Bindings {
    return element.parent === this.#original && !element.moved ? element.declarations : element.namespacesInScope();
  }

  #content(): Sink {
    if (this.#tag) this.#sink.start(this.#tag, false);
    this.#tag = undefined;
    this.#afterAtomic = false;
    return this.#sink;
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

function misplaced(what: string): never {
  throw new Error(`${what} is written after an element's content, or outside any element`);
}
