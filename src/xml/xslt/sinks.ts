import { errorText } from '../../diagnostics/error-text.ts';
import { escapeText } from '../escape.ts';
import { parseXml } from '../reader.ts';
import { type Bindings, NO_BINDINGS } from '../scan/document-index.ts';
import { type XmlChild, XmlDocument, type XmlElement, XmlText } from '../tree.ts';
import { Writer } from '../writer.ts';
import type { Output } from './output.ts';

/** Where a result goes. */
export interface Sink {
  /** Takes a new element that has its attributes and no children. */
  start(element: XmlElement, isEmpty: boolean): void;
  end(isEmpty: boolean): void;
  text(value: string): void;
  markup(value: string): void;
  copy(node: Exclude<XmlChild, XmlText>): void;
}

/** For the value of a variable. */
export class TreeSink implements Sink {
  readonly document = new XmlDocument();
  #parent: XmlElement | XmlDocument = this.document;

  start(element: XmlElement): void {
    this.#parent.link(element, undefined);
    this.#parent = element;
  }

  end(): void {
    this.#parent = this.#parent.parent!;
  }

  text(value: string): void {
    const last = this.#parent.lastChild;
    if (last?.kind === 'text') last.value += value;
    else this.#parent.link(new XmlText(value), undefined);
  }

  markup(value: string): void {
    this.text(value);
  }

  copy(node: XmlChild): void {
    this.#parent.link(node.clone(), undefined);
  }
}

/** For `method="text"`, and the content of an attribute or a comment. */
export class TextSink implements Sink {
  #text = '';

  start(): void {}

  end(): void {}

  text(value: string): void {
    this.#text += value;
  }

  markup(value: string): void {
    this.text(value);
  }

  copy(node: XmlChild): void {
    if (node.kind === 'element') this.text(node.stringValue);
  }

  result(): string {
    return this.#text;
  }
}

/**
 * Writes bytes, and indexes them at the end. That costs far less than a tree of nodes, which the garbage collector
 * would have to carry for as long as the message waits for its back end.
 */
export class XmlSink implements Sink {
  readonly #output: Output;
  readonly #writer = new Writer(false, []);
  readonly #open: XmlElement[] = [];
  readonly #marks: number[] = [];
  /** What was written last. Saxon indents a start tag that follows a tag, and an end tag that follows an end tag. */
  #last: 'start' | 'end' | 'text' = 'text';

  constructor(output: Output) {
    this.#output = output;
    this.#writer.text = '<result>';
  }

  start(element: XmlElement, isEmpty: boolean, inherited: Bindings = NO_BINDINGS): void {
    if (this.#last !== 'text') this.#indent();
    this.#marks.push(this.#writer.startTag(element, inherited, isEmpty));
    this.#open.push(element);
    this.#last = 'start';
  }

  end(isEmpty: boolean): void {
    const element = this.#open.pop()!;
    if (this.#last === 'end') this.#indent();
    this.#writer.endTag(element, this.#marks.pop()!, isEmpty);
    this.#last = 'end';
  }

  text(value: string): void {
    this.#last = 'text';
    if (this.#output.wantsCdata(this.#open.at(-1))) this.#writer.write(new XmlText(value, true));
    else this.#writer.text += escapeText(value);
  }

  markup(value: string): void {
    this.#last = 'text';
    this.#writer.text += value;
  }

  copy(node: XmlChild): void {
    if (node.kind === 'text') {
      this.text(node.value);
    } else if (node.kind === 'element' && this.#output.reshapes(node)) {
      const isEmpty = node.firstChild === undefined;
      this.start(node, isEmpty, node.inheritedBindings());
      for (const child of node.children) this.copy(child);
      this.end(isEmpty);
    } else {
      if (this.#last !== 'text') this.#indent();
      this.#writer.write(node);
      this.#last = 'end';
    }
  }

  result(): XmlDocument {
    this.#writer.text += '</result>';
    return unwrapResult(this.#writer.bytes());
  }

  #indent(): void {
    if (this.#output.indents) this.#writer.text += `\n${'   '.repeat(this.#open.length)}`;
  }
}

/** Reads a result that was written inside one element, since unlike a document it may hold any content. */
export function unwrapResult(wrapped: Buffer | string): XmlDocument {
  const document = new XmlDocument();
  try {
    document.insert(parseXml(wrapped, { maxDepth: 2000 }).root.children, undefined);
  } catch (error) {
    throw new Error(`its result is not well-formed: ${errorText(error)}`);
  }
  return document;
}
