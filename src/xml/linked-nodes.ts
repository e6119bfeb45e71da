import type { QName } from './names.ts';
import type { XmlChild, XmlDocument, XmlElement } from './tree.ts';

const NO_CHILDREN: readonly XmlChild[] = [];

/** A node's place among its siblings. They form a linked list, so that each edit takes constant time. */
abstract class LinkedNode {
  /** Read-only outside this folder, as are the links below. */
  parent: XmlElement | XmlDocument | undefined = undefined;
  /** The links are set once the parent's children are built: read them through `nextSibling` and `previousSibling`. */
  next: XmlChild | undefined = undefined;
  previous: XmlChild | undefined = undefined;
  /** The place in `parent.children`, as of the last time that was read. */
  position = 0;

  get nextSibling(): XmlChild | undefined {
    this.parent?.buildChildren();
    return this.next;
  }

  get previousSibling(): XmlChild | undefined {
    this.parent?.buildChildren();
    return this.previous;
  }

  remove(): void {
    const { parent } = this;
    if (parent === undefined) return;
    this.leaveScope();
    parent.unlink(this as LinkedNode as XmlChild);
  }

  before(...nodes: XmlChild[]): void {
    const parent = this.#requireParent();
    parent.insert(nodes, this as LinkedNode as XmlChild);
  }

  after(...nodes: XmlChild[]): void {
    this.#requireParent().insert(nodes, this.nextSibling);
  }

  replaceWith(...nodes: XmlChild[]): void {
    const parent = this.#requireParent();
    const next = this.nextSibling;
    this.remove();
    parent.insert(nodes, next);
  }

  /** Called before the node leaves its parent. */
  protected leaveScope(): void {}

  #requireParent(): XmlElement | XmlDocument {
    if (this.parent === undefined) throw new Error('a node with no parent can have no siblings');
    return this.parent;
  }
}

/** What documents and elements share: their children. */
export abstract class ParentNode extends LinkedNode {
  /** True once anything in or under this node has been changed. */
  modified = false;
  /** The children are still only in the index. */
  lazy = false;
  #first: XmlChild | undefined = undefined;
  #last: XmlChild | undefined = undefined;
  #list: readonly XmlChild[] | undefined = undefined;

  get firstChild(): XmlChild | undefined {
    this.buildChildren();
    return this.#first;
  }

  get lastChild(): XmlChild | undefined {
    this.buildChildren();
    return this.#last;
  }

  /** A snapshot: it is safe to move or remove children while going through it. */
  get children(): readonly XmlChild[] {
    if (this.#list !== undefined) return this.#list;
    if (this.firstChild === undefined) return NO_CHILDREN;
    const list: XmlChild[] = [];
    for (let child = this.#first; child; child = child.next) child.position = list.push(child) - 1;
    this.#list = list;
    return list;
  }

  indexOf(child: XmlChild): number {
    return this.children[child.position] === child ? child.position : -1;
  }

  /** The text of all descendants, joined. */
  get stringValue(): string {
    let text = '';
    for (let child = this.firstChild; child; child = child.next) {
      if (child.kind === 'text' || child.kind === 'element') text += child.stringValue;
    }
    return text;
  }

  elements(): XmlElement[] {
    return this.children.filter((child) => child.kind === 'element');
  }

  firstElement(): XmlElement | undefined {
    let child = this.firstChild;
    while (child && child.kind !== 'element') child = child.next;
    return child;
  }

  append(...nodes: XmlChild[]): this {
    for (const node of nodes) this.appendChild(node);
    return this;
  }

  appendChild(node: XmlChild): void {
    this.#adopt(node);
    this.link(node, undefined);
    this.touch();
  }

  prepend(...nodes: XmlChild[]): this {
    this.insert(nodes, this.firstChild);
    return this;
  }

  replaceChildren(...nodes: XmlChild[]): this {
    for (const child of this.children) child.remove();
    this.insert(nodes, undefined);
    return this;
  }

  /** Moves nodes to just before a child, or to the end. Unlike `append(...nodes)`, it takes a list of any length. */
  insert(nodes: readonly XmlChild[], before: XmlChild | undefined): void {
    let anchor = before;
    for (const node of nodes) {
      if (node === anchor) anchor = node.nextSibling;
      this.#adopt(node);
      this.link(node, anchor);
    }
    this.touch();
  }

  #adopt(node: XmlChild): void {
    if (node.kind === 'element') {
      for (let above: LinkedNode | undefined = this; above; above = above.parent) {
        if (above === node) throw new Error(`<${node.name}> cannot be put inside itself`);
      }
    }
    node.remove();
    this.buildChildren();
  }

  // The members below are for this folder.

  touch(): void {
    for (let node: ParentNode | undefined = this; node; node = node.parent) node.modified = true;
  }

  buildChildren(): void {
    if (!this.lazy) return;
    this.lazy = false;
    this.readChildren();
  }

  protected readChildren(): void {}

  /** Adds a node that is in no list, without counting that as a change. */
  link(node: XmlChild, before: XmlChild | undefined): void {
    const previous = before ? before.previous : this.#last;
    node.parent = this as ParentNode as XmlElement | XmlDocument;
    node.previous = previous;
    node.next = before;
    if (previous) previous.next = node;
    else this.#first = node;
    if (before) before.previous = node;
    else this.#last = node;
    this.#list = undefined;
  }

  unlink(node: XmlChild): void {
    this.buildChildren();
    const { previous, next } = node;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    node.parent = node.previous = node.next = this.#list = undefined;
    this.touch();
  }
}

abstract class ValueNode extends LinkedNode {
  #value: string;

  constructor(value: string) {
    super();
    this.#value = value;
  }

  get value(): string {
    return this.#value;
  }

  set value(value: string) {
    this.#value = value;
    this.parent?.touch();
  }

  get stringValue(): string {
    return this.#value;
  }
}

export class XmlText extends ValueNode {
  readonly kind = 'text';
  /** Written as a CDATA section. */
  readonly cdata: boolean;

  constructor(value: string, cdata = false) {
    super(value);
    this.cdata = cdata;
  }

  clone(): XmlText {
    return new XmlText(this.value, this.cdata);
  }
}

export class XmlComment extends ValueNode {
  readonly kind = 'comment';

  clone(): XmlComment {
    return new XmlComment(this.value);
  }
}

export class XmlInstruction extends ValueNode {
  readonly kind = 'instruction';
  readonly target: string;
  /** A note for Myelin's own use, which is never written. */
  readonly hidden: boolean;

  constructor(target: string, value = '', hidden = false) {
    super(value);
    this.target = target;
    this.hidden = hidden;
  }

  clone(): XmlInstruction {
    return new XmlInstruction(this.target, this.value, this.hidden);
  }
}

export class XmlAttribute {
  readonly kind = 'attribute';
  readonly name: string;
  readonly prefix: string;
  readonly localName: string;
  readonly namespace: string;
  readonly parent: XmlElement;
  /** Where it starts in the bytes that its element was read from, or -1. */
  readonly offset: number;
  #value: string;

  /** Use `XmlElement.setAttribute`. */
  constructor(parent: XmlElement, name: QName, namespace: string, value: string, offset = -1) {
    this.name = name.name;
    this.prefix = name.prefix;
    this.localName = name.localName;
    this.namespace = namespace;
    this.parent = parent;
    this.offset = offset;
    this.#value = value;
  }

  get value(): string {
    return this.#value;
  }

  set value(value: string) {
    this.#value = value;
    this.parent.touchTag();
  }

  get stringValue(): string {
    return this.#value;
  }

  remove(): void {
    this.parent.removeAttribute(this.localName, this.namespace);
  }
}
