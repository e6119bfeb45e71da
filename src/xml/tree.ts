import { ParentNode, XmlAttribute, XmlComment, XmlInstruction, XmlText } from './linked-nodes.ts';
import { bindingProblem, checkedName, isNcName, type QName, XML_NAMESPACE } from './names.ts';
import {
  type Bindings,
  type ContentSink,
  type DocumentIndex,
  isDeclaration,
  NO_BINDINGS,
} from './scan/document-index.ts';
import { HAS_ATTRIBUTES, NEEDS_DECODING, NEXT, PARENT, RECORD_SIZE, START } from './scan/records.ts';
import { decodeValue } from './scan/references.ts';

export { XmlAttribute, XmlComment, XmlInstruction, XmlText };
export type XmlChild = XmlElement | XmlText | XmlComment | XmlInstruction;
export type XmlNode = XmlDocument | XmlChild | XmlAttribute;

export class XmlDocument extends ParentNode {
  readonly kind = 'document';

  constructor(root?: XmlElement) {
    super();
    if (root === undefined) return;
    root.remove();
    this.link(root, undefined);
  }

  /** Throws if there is none; `firstElement()` does not. */
  get root(): XmlElement {
    const root = this.firstElement();
    if (root === undefined) throw new Error('the document has no root element');
    return root;
  }

  clone(): XmlDocument {
    const copy = new XmlDocument();
    for (const child of this.children) copy.link(child.clone(), undefined);
    copy.modified = this.modified;
    return copy;
  }
}

const NO_ATTRIBUTES: readonly XmlAttribute[] = [];

export class XmlElement extends ParentNode {
  readonly kind = 'element';
  readonly name: string;
  readonly prefix: string;
  readonly localName: string;
  /** '' for none. */
  readonly namespace: string;
  /** For this folder: the index that the element was read from, and its record there. */
  view: IndexView | undefined = undefined;
  record = 0;
  /** For this folder: it has left the parent that it was read or built under. */
  moved = false;
  /** For this folder: its attributes or declarations have been changed. */
  tagModified = false;
  #attributes: XmlAttribute[] | undefined = undefined;
  #declarations: Bindings | undefined = undefined;
  #inherited: Bindings | undefined = undefined;

  /** A prefix with no namespace is dropped, since it could not be written. */
  constructor(qualifiedName: string | QName, namespace = '') {
    super();
    const name = typeof qualifiedName === 'string' ? nameIn(qualifiedName, namespace) : qualifiedName;
    this.name = name.name;
    this.prefix = name.prefix;
    this.localName = name.localName;
    this.namespace = namespace;
  }

  is(namespace: string, localName: string): boolean {
    return this.localName === localName && this.namespace === namespace;
  }

  /** Namespace declarations are not among them. */
  get attributes(): readonly XmlAttribute[] {
    if (this.#attributes !== undefined) return this.#attributes;
    return this.view?.index.has(this.record, HAS_ATTRIBUTES) ? this.#readAttributes(this.view.index) : NO_ATTRIBUTES;
  }

  attributeNode(localName: string, namespace = ''): XmlAttribute | undefined {
    for (const attribute of this.attributes) {
      if (attribute.localName === localName && attribute.namespace === namespace) return attribute;
    }
    return undefined;
  }

  attribute(localName: string, namespace = ''): string | undefined {
    return this.attributeNode(localName, namespace)?.value;
  }

  setAttribute(qualifiedName: string, value: string, namespace = ''): this {
    if (qualifiedName === 'xmlns') throw new Error('"xmlns" declares a namespace and cannot be an attribute');
    const uri = namespace === '' && qualifiedName.startsWith('xml:') ? XML_NAMESPACE : namespace;
    const name = nameIn(qualifiedName, uri);
    const existing = this.attributeNode(name.localName, uri);
    if (existing) existing.value = value;
    else this.addAttribute(name, uri, value);
    return this;
  }

  /** For a caller that has checked the name, and knows that the element has no such attribute. */
  addAttribute(name: QName, namespace: string, value: string): void {
    const attribute = new XmlAttribute(this, name, namespace, value);
    if (this.attributes === NO_ATTRIBUTES) this.#attributes = [attribute];
    else this.#attributes!.push(attribute);
    this.touchTag();
  }

  removeAttribute(localName: string, namespace = ''): void {
    const existing = this.attributeNode(localName, namespace);
    if (existing === undefined) return;
    this.#attributes = this.attributes.filter((attribute) => attribute !== existing);
    this.touchTag();
  }

  /** The prefixes declared on this element; '' is the default namespace. */
  get declarations(): Bindings {
    return this.#declarations ?? this.view?.index.declarations(this.record) ?? NO_BINDINGS;
  }

  declare(prefix: string, uri: string): this {
    const problem = prefix === '' || isNcName(prefix) ? bindingProblem(prefix, uri) : 'the prefix is not a valid name';
    if (problem) throw new Error(`cannot declare the prefix ${JSON.stringify(prefix)}: ${problem}`);
    this.#declarations = new Map(this.declarations).set(prefix, uri);
    this.touchTag();
    return this;
  }

  /** Undefined for a prefix that is not bound, and for '' when there is no default namespace. */
  lookupNamespace(prefix: string): string | undefined {
    if (prefix === 'xml') return XML_NAMESPACE;
    if (prefix === this.prefix) return this.namespace || undefined;
    const uri =
      this.declarations.get(prefix) ??
      (prefix === '' ? undefined : this.attributes.find((attribute) => attribute.prefix === prefix)?.namespace) ??
      (this.moved ? this.inheritedBindings().get(prefix) : undefined);
    if (uri !== undefined) return uri || undefined;
    return this.parent?.kind === 'element' ? this.parent.lookupNamespace(prefix) : undefined;
  }

  /** Every binding but that of `xml`. */
  namespacesInScope(): Map<string, string> {
    const scope = this.parent?.kind === 'element' ? this.parent.namespacesInScope() : new Map<string, string>();
    const bind = (uri: string, prefix: string): unknown =>
      uri === '' || prefix === 'xml' ? scope.delete(prefix) : scope.set(prefix, uri);
    if (this.moved) this.inheritedBindings().forEach(bind);
    for (const { prefix, namespace } of this.attributes) if (prefix !== '') bind(namespace, prefix);
    this.declarations.forEach(bind);
    bind(this.namespace, this.prefix);
    return scope;
  }

  override elements(): XmlElement[] {
    if (!this.lazy) return super.elements();
    const view = this.view!;
    const { records } = view.index;
    const elements: XmlElement[] = [];
    for (let child = this.record + RECORD_SIZE; child < records[this.record + NEXT]!; child = records[child + NEXT]!) {
      elements.push(view.element(child));
    }
    return elements;
  }

  override firstElement(): XmlElement | undefined {
    if (!this.lazy) return super.firstElement();
    const child = this.record + RECORD_SIZE;
    return child < this.view!.index.records[this.record + NEXT]! ? this.view!.element(child) : undefined;
  }

  /** The first child element of that name; in any namespace, unless one is given. */
  element(localName: string, namespace?: string): XmlElement | undefined {
    return this.elements().find((child) => child.is(namespace ?? child.namespace, localName));
  }

  /** Tells without building its children. False may also mean that they would have to be looked at. */
  get holdsOnlyText(): boolean {
    return this.lazy && this.view!.index.isPlainLeaf(this.record);
  }

  /** For a reader that keeps and edits none of them: children that were not built stay so, and die young. */
  eachChildInPassing(visit: (child: XmlChild) => void): void {
    const { view } = this;
    if (!this.lazy || this.modified || view!.index.has(this.record, NEEDS_DECODING)) {
      for (let child = this.firstChild; child; child = child.next) visit(child);
      return;
    }
    view!.index.eachPart(
      this.record,
      (start, end) => visit(new XmlText(view!.index.slice(start, end))),
      (record) => visit(view!.newElement(record, this)),
    );
  }

  /** Its own text children, joined. */
  get text(): string {
    if (this.lazy) return this.view!.index.text(this.record, false);
    let text = '';
    for (let child = this.firstChild; child; child = child.next) if (child.kind === 'text') text += child.value;
    return text;
  }

  override get stringValue(): string {
    return this.view && !this.modified ? this.view.index.text(this.record, true) : super.stringValue;
  }

  /** Replaces all of the children. */
  setText(text: string): this {
    return text === '' ? this.replaceChildren() : this.replaceChildren(new XmlText(text));
  }

  /** A deep copy with no parent. Parts that are still as they were read are shared, not copied. */
  clone(): XmlElement {
    const copy = this.#copy();
    copy.moved = true;
    copy.#inherited = this.view ? this.#inherited : this.inheritedBindings();
    return copy;
  }

  #copy(): XmlElement {
    const copy = new XmlElement(this, this.namespace);
    copy.moved = this.moved;
    copy.#inherited = this.#inherited;
    if (this.view) new IndexView(this.view.index, copy, this.record).attach(copy, this.record);
    if (this.view && !this.modified) return copy;
    copy.lazy = false;
    copy.modified = true;
    copy.tagModified = this.tagModified;
    copy.#attributes = this.#attributes?.map((a) => new XmlAttribute(copy, a, a.namespace, a.value, a.offset));
    copy.#declarations = this.#declarations;
    for (let child = this.firstChild; child; child = child.next) {
      copy.link(child.kind === 'element' ? child.#copy() : child.clone(), undefined);
    }
    return copy;
  }

  // The members below are for this folder.

  /** The bindings from above, where the element was read or last stood, that it cannot do without. */
  inheritedBindings(): Bindings {
    if (this.view) {
      this.#inherited ??= this.view.index.inheritedBindings(this.record);
      return this.#inherited;
    }
    const carried = this.#inherited ?? NO_BINDINGS;
    const { parent } = this;
    if (parent?.kind !== 'element' || !parent.#mayBindPrefixes()) return carried;
    const bindings = new Map(carried);
    for (const prefix of prefixesInValues(this, new Set())) {
      const uri = bindings.has(prefix) ? undefined : parent.lookupNamespace(prefix);
      if (uri !== undefined) bindings.set(prefix, uri);
    }
    return bindings;
  }

  /** What `inheritedBindings` gave when the element last left a parent. */
  get carriedBindings(): Bindings {
    if (!this.moved) return NO_BINDINGS;
    return this.view ? this.inheritedBindings() : (this.#inherited ?? NO_BINDINGS);
  }

  #mayBindPrefixes(): boolean {
    if (this.prefix !== '' || this.moved || this.declarations.size > 0) return true;
    return this.parent?.kind === 'element' && this.parent.#mayBindPrefixes();
  }

  /** Gives a new element bindings that are known to be valid, without copying them. */
  shareDeclarations(bindings: Bindings): void {
    this.#declarations = bindings;
  }

  touchTag(): void {
    this.tagModified = true;
    this.touch();
  }

  protected override leaveScope(): void {
    if (!this.view) this.#inherited = this.inheritedBindings();
    this.moved = true;
  }

  protected override readChildren(): void {
    const view = this.view!;
    const { index } = view;
    const sink = index.has(this.record, NEEDS_DECODING) ? sinkInto(this) : undefined;
    index.eachPart(
      this.record,
      (start, end) =>
        sink ? index.readContent(start, end, sink) : this.link(new XmlText(index.slice(start, end)), undefined),
      (child) => this.link(view.element(child), undefined),
    );
  }

  #readAttributes(index: DocumentIndex): XmlAttribute[] {
    const attributes: XmlAttribute[] = [];
    index.eachAttribute(this.record, (name, start, valueStart, valueEnd) => {
      if (isDeclaration(name)) return;
      const namespace = name.prefix && index.lookupNamespace(this.record, name.prefix)!;
      attributes.push(new XmlAttribute(this, name, namespace, decodeValue(index.slice(valueStart, valueEnd)), start));
    });
    this.#attributes = attributes;
    return attributes;
  }
}

const PAGE_BITS = 8;

/** The elements of one tree that have been built from an index, so that each record has one node. */
export class IndexView {
  readonly index: DocumentIndex;
  readonly #top: XmlElement;
  readonly #topRecord: number;
  /** In pages, so that touching one element of a large document allocates little. */
  #pages: ((XmlElement | undefined)[] | undefined)[] | undefined = undefined;

  constructor(index: DocumentIndex, top: XmlElement, topRecord: number) {
    this.index = index;
    this.#top = top;
    this.#topRecord = topRecord;
  }

  /** While this holds, the order of the records is the order of the nodes. */
  get isUntouched(): boolean {
    return !this.#top.modified;
  }

  /** The node for a record. Only its ancestors are built with it. */
  element(record: number): XmlElement {
    if (record === this.#topRecord) return this.#top;
    const { index } = this;
    const count = (index.records[this.#topRecord + NEXT]! - this.#topRecord) / RECORD_SIZE;
    const place = (record - this.#topRecord) / RECORD_SIZE;
    this.#pages ??= new Array((count >> PAGE_BITS) + 1);
    this.#pages[place >> PAGE_BITS] ??= new Array(Math.min(count, 1 << PAGE_BITS));
    const page = this.#pages[place >> PAGE_BITS]!;
    const slot = place & ((1 << PAGE_BITS) - 1);
    let element = page[slot];
    if (element === undefined) {
      element = this.newElement(record, this.element(index.records[record + PARENT]!));
      page[slot] = element;
    }
    return element;
  }

  newElement(record: number, parent: XmlElement): XmlElement {
    const element = this.attach(new XmlElement(this.index.name(record), this.index.namespace(record)), record);
    element.parent = parent;
    return element;
  }

  attach(element: XmlElement, record: number): XmlElement {
    element.view = this;
    element.record = record;
    element.lazy = true;
    return element;
  }
}

/** An element that its index still describes, with all that is in it. */
export function isAsRead(node: { readonly kind: string }): node is XmlElement & { readonly view: IndexView } {
  return node instanceof XmlElement && node.view !== undefined && !node.modified;
}

/** Frees what can be found again of the large documents that a tree was read from. For a tree that will lie unread. */
export function shedIndexes(element: XmlElement): void {
  element.view?.index.shed();
  if (!element.modified || element.lazy) return;
  for (let child = element.firstChild; child; child = child.next) if (child.kind === 'element') shedIndexes(child);
}

/** For the reader: the tree over an index. */
export function documentOf(index: DocumentIndex): XmlDocument {
  const document = new XmlDocument();
  const root = new XmlElement(index.name(0), index.namespace(0));
  const readMisc = (start: number, end: number): void => {
    // Anything shorter is space.
    if (end - start > 4) index.readContent(start, end, sinkInto(document));
  };
  readMisc(index.start, index.records[START]!);
  document.link(new IndexView(index, root, 0).attach(root, 0), undefined);
  readMisc(index.end(0), index.bytes.length);
  return document;
}

function sinkInto(parent: XmlElement | XmlDocument): ContentSink {
  return (kind, value) => {
    if (kind === 'comment') parent.link(new XmlComment(value), undefined);
    else if (kind === 'instruction') parent.link(readInstruction(value), undefined);
    else if (parent.kind === 'element') parent.link(new XmlText(value, kind === 'cdata'), undefined);
  };
}

function readInstruction(body: string): XmlInstruction {
  const [head, target] = /^([^ \t\n?]+)[ \t\n]*/.exec(body)!;
  return new XmlInstruction(target!, body.slice(head.length));
}

function nameIn(qualifiedName: string, namespace: string): QName {
  const name = checkedName(qualifiedName);
  if (namespace === '') return name.prefix === '' ? name : checkedName(name.localName);
  const problem = bindingProblem(name.prefix, namespace);
  if (problem) throw new Error(`cannot name a node ${qualifiedName}: ${problem}`);
  return name;
}

/** The prefixes of attribute values and texts that look like qualified names, in the built part of a subtree. */
function prefixesInValues(element: XmlElement, prefixes: Set<string>): Set<string> {
  const note = (value: string): void => {
    const prefix =
      value.length < 200 && value.includes(':') ? /^\s*([^\s:]+):[^\s:/]+\s*$/.exec(value)?.[1] : undefined;
    if (prefix !== undefined && prefix !== 'xml') prefixes.add(prefix);
  };
  for (const { value } of element.attributes) note(value);
  for (let child = element.firstChild; child; child = child.next) {
    if (child.kind === 'text') note(child.value);
    else if (child.kind === 'element' && !child.view) prefixesInValues(child, prefixes);
  }
  return prefixes;
}
