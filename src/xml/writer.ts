import { canonicalCharset, decodeText, encodeText } from '../platform/charset.ts';
import { escapeAttribute, escapeText, isBlank, replaceForbidden } from './escape.ts';
import { isNcName, XML_NAMESPACE } from './names.ts';
import { type Bindings, type DocumentIndex, NO_BINDINGS } from './scan/document-index.ts';
import { NAME_END, START } from './scan/records.ts';
import type { XmlAttribute, XmlChild, XmlElement, XmlInstruction, XmlNode } from './tree.ts';

export interface WriteOptions {
  /** Puts each element on a line of its own, except among text. */
  readonly indent?: boolean | undefined;
  readonly declaration?: boolean | undefined;
}

export interface WriteBytesOptions extends WriteOptions {
  readonly charset?: string | undefined;
}

/** An element is written with every namespace declaration that it needs; untouched parts, as they were read. */
export function writeXml(node: XmlNode, { indent = false, declaration = false }: WriteOptions = {}): string {
  const writer = new Writer(indent);
  writer.write(node, declaration ? 'UTF-8' : undefined);
  return writer.text;
}

/** A character that the charset lacks is written as a character reference. */
export function writeXmlBytes(node: XmlNode, { charset, indent = false, declaration }: WriteBytesOptions = {}): Buffer {
  const canonical = canonicalCharset(charset);
  const chunks: Buffer[] | undefined = canonical === 'utf-8' ? [] : undefined;
  const writer = new Writer(indent, chunks, canonical.startsWith('utf-') ? undefined : charset);
  writer.write(node, declaration ? (chunks ? 'UTF-8' : charset!.replace(/[^\w.-]/g, '')) : undefined);
  return chunks ? writer.bytes() : encodeText(writer.text, charset);
}

/** As a part of some other text: UTF-8 bytes when it is long, since a long string is dear to make and to collect. */
export function writeXmlPart(element: XmlElement): string | Buffer {
  const chunks: Buffer[] = [];
  const writer = new Writer(false, chunks);
  writer.write(element);
  return chunks.length === 0 ? writer.text : writer.bytes();
}

/** From this size up, handing on a range of the input costs less than turning it into text and back. */
const LARGE_RANGE = 1024;

/** Text is turned into bytes in pieces of this size, before the garbage collector has to move its many parts. */
const PIECE = 16_384;

/** Writes whole nodes, or an element's tags around content that comes piece by piece. With `chunks` it writes UTF-8. */
export class Writer {
  /** What has been written and is not yet among the chunks. */
  text = '';
  readonly #indent: boolean;
  readonly #chunks: Buffer[] | undefined;
  /** The output's charset, if it cannot hold every character. */
  readonly #narrowCharset: string | undefined;
  readonly #scope = new Map<string, string>();
  /** The bindings that open elements have replaced, as pairs of prefix and former URI. */
  readonly #shadowed: string[] = [];
  #encodable: Map<string, boolean> | undefined;

  constructor(indent: boolean, chunks?: Buffer[], narrowCharset?: string) {
    this.#indent = indent;
    this.#chunks = chunks;
    this.#narrowCharset = narrowCharset;
  }

  write(node: XmlNode, encoding?: string): void {
    const margin = this.#indent ? '\n' : undefined;
    if (encoding) this.text = `<?xml version="1.0" encoding="${encoding}"?>${margin ?? ''}`;
    if (node.kind === 'attribute') this.text += this.#content(escapeText(node.value));
    else if (node.kind === 'element') this.#element(node, node.inheritedBindings(), margin);
    else if (node.kind !== 'document') this.#child(node, true, margin);
    else {
      for (let child = node.firstChild; child; child = child.next) {
        this.#child(child, true, margin);
        if (margin && child.next) this.text += margin;
      }
    }
  }

  /** `rebound` says that the parent may not bind its prefixes as it did when the child was read. */
  #child(node: XmlChild, rebound: boolean, margin: string | undefined): void {
    if (node.kind === 'element') {
      this.#element(node, rebound && node.view ? node.inheritedBindings() : node.carriedBindings, margin);
    } else if (node.kind === 'text') {
      const { value } = node;
      const asSection = node.cdata && !value.includes('\r') && this.#content(value) === value;
      this.text += asSection ? cdataSection(value) : this.#content(escapeText(value));
    } else if (node.kind === 'comment') {
      this.text += `<!--${replaceForbidden(node.value).replace(/-(?=-|$)/g, '- ')}-->`;
    } else {
      this.text += instruction(node);
    }
  }

  #element(element: XmlElement, inherited: Bindings, margin: string | undefined): void {
    const index = element.view?.index;
    if (index && !element.modified && !this.#indent && !index.xml11 && (index.ascii || !this.#narrowCharset)) {
      this.#copy(index, element.record, inherited);
      return;
    }
    const isEmpty = element.firstChild === undefined;
    const mark = this.startTag(element, inherited, isEmpty);
    if (margin !== undefined && canIndent(element)) this.#indented(element, margin);
    else
      for (let child = element.firstChild; child; child = child.next)
        this.#child(child, element.tagModified, undefined);
    this.endTag(element, mark, isEmpty);
  }

  /** Returns what `endTag` needs. */
  startTag(element: XmlElement, inherited: Bindings, isEmpty: boolean): number {
    const mark = this.#shadowed.length;
    this.text += `<${this.#name(element.name)}${this.#tagBody(element, inherited)}${isEmpty ? '/>' : '>'}`;
    return mark;
  }

  endTag(element: XmlElement, mark: number, isEmpty: boolean): void {
    if (!isEmpty) this.text += `</${element.name}>`;
    if (this.text.length >= PIECE) this.#flush();
    while (this.#shadowed.length > mark) {
      const uri = this.#shadowed.pop()!;
      this.#scope.set(this.#shadowed.pop()!, uri);
    }
  }

  bytes(): Buffer {
    this.#flush();
    const chunks = this.#chunks!;
    return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);
  }

  #flush(): void {
    if (this.#chunks === undefined || this.text === '') return;
    this.#chunks.push(Buffer.from(this.text));
    this.text = '';
  }

  #indented(element: XmlElement, margin: string): void {
    const inner = `${margin}  `;
    for (const child of element.children) {
      if (child.kind === 'text') continue;
      this.text += inner;
      this.#child(child, element.tagModified, inner);
    }
    this.text += margin;
  }

  /** The declarations and attributes of a start tag. The element's own name wins any conflict over a prefix. */
  #tagBody(element: XmlElement, inherited: Bindings): string {
    const { declarations, prefix } = element;
    const mark = this.#shadowed.length;
    let body = declarations.get(prefix) === element.namespace ? '' : this.#bind(prefix, element.namespace);
    if (declarations !== NO_BINDINGS) {
      for (const [other, uri] of declarations)
        if (other !== prefix || uri === element.namespace) body += this.#bind(other, uri);
    }
    if (inherited !== NO_BINDINGS) {
      for (const [other, uri] of inherited)
        if (other !== prefix && !declarations.has(other)) body += this.#bind(other, uri);
    }
    for (const attribute of element.attributes) {
      let name = attribute.localName;
      if (attribute.namespace !== '') {
        const chosen = this.#prefixFor(attribute, mark);
        body += this.#bind(chosen, attribute.namespace);
        name = `${chosen}:${name}`;
      }
      body += ` ${this.#name(name)}="${this.#content(escapeAttribute(attribute.value))}"`;
    }
    return body;
  }

  /** The attribute's own prefix, unless this tag needs that for another namespace. */
  #prefixFor({ prefix, namespace, parent }: XmlAttribute, mark: number): string {
    if (namespace === XML_NAMESPACE) return 'xml';
    const bound = this.#scope.get(prefix);
    if (prefix !== '' && (!bound || bound === namespace)) return prefix;
    const isTaken =
      prefix === '' ||
      prefix === parent.prefix ||
      parent.declarations.has(prefix) ||
      this.#shadowed.includes(prefix, mark) ||
      parent.attributes.some((other) => other.prefix === prefix && other.namespace === bound);
    if (!isTaken) return prefix;
    for (const [other, uri] of this.#scope) {
      if (
        other !== '' &&
        uri === namespace &&
        !parent.attributes.some((a) => a.prefix === other && a.namespace !== uri)
      )
        return other;
    }
    let number = 1;
    while (this.#scope.get(`ns${number}`) || parent.attributes.some((a) => a.prefix === `ns${number}`)) number++;
    return `ns${number}`;
  }

  /** The declaration that brings a binding into force, or '' if it is already. */
  #bind(prefix: string, uri: string): string {
    if (!this.#lacks(prefix, uri)) return '';
    this.#shadowed.push(prefix, this.#scope.get(prefix) ?? '');
    this.#scope.set(prefix, uri);
    return this.#declaration(prefix, uri);
  }

  #lacks(prefix: string, uri: string): boolean {
    return (this.#scope.get(prefix) ?? '') !== uri && prefix !== 'xml' && (uri !== '' || prefix === '');
  }

  #declaration(prefix: string, uri: string): string {
    return ` xmlns${prefix && `:${this.#name(prefix)}`}="${this.#content(escapeAttribute(uri))}"`;
  }

  #copy(index: DocumentIndex, record: number, inherited: Bindings): void {
    let added = '';
    if (inherited !== NO_BINDINGS) {
      for (const [prefix, uri] of inherited) if (this.#lacks(prefix, uri)) added += this.#declaration(prefix, uri);
    }
    let start = index.records[record + START]!;
    if (added !== '') {
      const nameEnd = index.records[record + NAME_END]!;
      this.text += index.slice(start, nameEnd) + added;
      start = nameEnd;
    }
    const end = index.end(record);
    if (this.#chunks === undefined || end - start < LARGE_RANGE) {
      this.text += index.slice(start, end);
      if (this.text.length >= PIECE) this.#flush();
      return;
    }
    this.#flush();
    this.#chunks.push(index.bytes.subarray(start, end));
  }

  #content(escaped: string): string {
    const charset = this.#narrowCharset;
    if (charset === undefined) return escaped;
    return escaped.replace(/[\u0080-\u{10ffff}]/gu, (c) =>
      this.#canEncode(c, charset) ? c : `&#${c.codePointAt(0)};`,
    );
  }

  #canEncode(character: string, charset: string): boolean {
    this.#encodable ??= new Map();
    const can = this.#encodable.get(character) ?? decodeText(encodeText(character, charset), charset) === character;
    this.#encodable.set(character, can);
    return can;
  }

  #name(name: string): string {
    if (this.#narrowCharset === undefined || this.#content(name) === name) return name;
    throw new Error(`the XML name ${name} cannot be written in the charset ${this.#narrowCharset}`);
  }
}

function canIndent(element: XmlElement): boolean {
  if (element.attribute('space', XML_NAMESPACE) === 'preserve') return false;
  const { children } = element;
  return (
    children.some((child) => child.kind !== 'text') &&
    children.every((child) => child.kind !== 'text' || (isBlank(child.value) && !child.cdata))
  );
}

function cdataSection(value: string): string {
  return `<![CDATA[${replaceForbidden(value).replaceAll(']]>', ']]]]><![CDATA[>')}]]>`;
}

function instruction({ target, value, hidden }: XmlInstruction): string {
  if (hidden) return '';
  if (!isNcName(target) || target.toLowerCase() === 'xml') {
    throw new Error(`${JSON.stringify(target)} is not a valid name for a processing instruction`);
  }
  return `<?${target}${value && ` ${replaceForbidden(value).replaceAll('?>', '? >')}`}?>`;
}
