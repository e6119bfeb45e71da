import { NO_BINDINGS } from './scan/document-index.ts';
import type { XmlElement, XmlInstruction, XmlText } from './tree.ts';
import { Writer } from './writer.ts';

/** Takes one element and all that is in it, in document order. */
export interface XmlTarget {
  /** Takes a new element that has its attributes and no children. */
  open(element: XmlElement): void;
  add(node: XmlText | XmlInstruction): void;
  close(): void;
}

export class TreeTarget implements XmlTarget {
  root!: XmlElement;
  readonly #open: XmlElement[] = [];

  open(element: XmlElement): void {
    this.#open.at(-1)?.link(element, undefined);
    this.#open.push(element);
  }

  add(node: XmlText | XmlInstruction): void {
    this.#open.at(-1)!.link(node, undefined);
  }

  close(): void {
    this.root = this.#open.pop()!;
  }
}

/** Writes UTF-8 and keeps no node, so that a large result costs the collector nothing. */
export class BytesTarget implements XmlTarget {
  readonly #writer = new Writer(false, []);
  readonly #open: XmlElement[] = [];
  readonly #marks: number[] = [];
  /** The start tag of the innermost element waits until it is known whether that is empty. */
  #isTagDue = false;

  open(element: XmlElement): void {
    this.#startTag(false);
    this.#open.push(element);
    this.#isTagDue = true;
  }

  add(node: XmlText | XmlInstruction): void {
    this.#startTag(false);
    this.#writer.write(node);
  }

  close(): void {
    const isEmpty = this.#isTagDue;
    this.#startTag(true);
    this.#writer.endTag(this.#open.pop()!, this.#marks.pop()!, isEmpty);
  }

  bytes(): Buffer {
    return this.#writer.bytes();
  }

  #startTag(isEmpty: boolean): void {
    if (this.#isTagDue) this.#marks.push(this.#writer.startTag(this.#open.at(-1)!, NO_BINDINGS, isEmpty));
    this.#isTagDue = false;
  }
}
