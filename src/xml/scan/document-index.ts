import type { Position } from '../../diagnostics/problems.ts';
import { giveBack } from '../../platform/block-pool.ts';
import { type QName, XML_NAMESPACE } from '../names.ts';
import { NAME_PART, nameAt, SPACE, sameBytes, skipSpace } from './bytes.ts';
import {
  CONTENT,
  CONTENT_END,
  FLAG_BITS,
  HAS_DECLARATIONS,
  INFO,
  LOCAL,
  NAME_END,
  NEEDS_DECODING,
  NEXT,
  PARENT,
  RECORD_SIZE,
  SELF_CLOSING,
  START,
} from './records.ts';
import { decodeContent, decodeValue, normaliseLineEnds } from './references.ts';

export type Bindings = ReadonlyMap<string, string>;
export const NO_BINDINGS: Bindings = new Map();

/** Receives what lies between two tags. */
export type ContentSink = (kind: 'text' | 'cdata' | 'comment' | 'instruction', value: string) => void;

/** After this many small strings, one string of the stretch that follows is the cheaper source of more. */
const SLICES_BEFORE_WINDOW = 8;
/** A string of a whole large document would go straight to the part of the heap that is dear to collect. */
const WINDOW = 32 * 1024;

/** A well-formed document's bytes and the places of its elements. It never changes, so copies of a tree share it. */
export class DocumentIndex {
  readonly bytes: Buffer;
  readonly namespaces: readonly string[];
  /** The offset after the XML declaration. */
  readonly start: number;
  /** The bytes of an XML 1.1 document may not be valid in the XML 1.0 that we write. */
  readonly xml11: boolean;
  ascii = true;
  file = '';
  /** Set for a large document, whose records may be given up once. */
  scanAgain: (() => Int32Array) | undefined = undefined;
  #records: Int32Array | undefined;
  #window = '';
  #windowStart = 0;
  #slices = 0;
  #declarations: Map<number, Bindings> | undefined;
  #lineStarts: number[] | undefined;

  constructor(bytes: Buffer, records: Int32Array, namespaces: readonly string[], start: number, xml11: boolean) {
    this.bytes = bytes;
    this.#records = records;
    this.namespaces = namespaces;
    this.start = start;
    this.xml11 = xml11;
  }

  get records(): Int32Array {
    return this.#records ?? this.#recordsAgain();
  }

  #recordsAgain(): Int32Array {
    this.#records = this.scanAgain!();
    this.scanAgain = undefined;
    return this.#records;
  }

  /** Frees the records of a large document. If they are wanted after all, they are found again and then kept. */
  shed(): void {
    if (this.scanAgain === undefined || this.#records === undefined) return;
    giveBack(this.#records);
    this.#records = undefined;
  }

  slice(start: number, end: number): string {
    if (!this.ascii && !this.#isShortAscii(start, end)) return this.bytes.toString('utf8', start, end);
    if (start < this.#windowStart || end > this.#windowStart + this.#window.length) {
      if (++this.#slices <= SLICES_BEFORE_WINDOW || end - start > WINDOW)
        return this.bytes.toString('latin1', start, end);
      this.#slices = 0;
      this.#windowStart = Math.max(0, Math.min(start, this.bytes.length - WINDOW));
      this.#window = this.bytes.toString('latin1', this.#windowStart, this.#windowStart + WINDOW);
    }
    return this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  #isShortAscii(start: number, end: number): boolean {
    if (end - start > 64) return false;
    for (let i = start; i < end; i++) if (this.bytes[i]! >= 0x80) return false;
    return true;
  }

  name(record: number): QName {
    return nameAt(this.bytes, this.records[record + START]! + 1, this.records[record + NAME_END]!);
  }

  namespace(record: number): string {
    return this.namespaces[this.records[record + INFO]! >> FLAG_BITS]!;
  }

  hasLocalName(record: number, localName: Uint8Array): boolean {
    const local = this.records[record + LOCAL]!;
    const { length } = localName;
    return this.records[record + NAME_END]! - local === length && sameBytes(this.bytes, local, localName, 0, length);
  }

  has(record: number, flag: number): boolean {
    return (this.records[record + INFO]! & flag) !== 0;
  }

  /** The bytes between its tags are its text, as they are. */
  isPlainLeaf(record: number): boolean {
    return this.records[record + NEXT] === record + RECORD_SIZE && !this.has(record, NEEDS_DECODING);
  }

  /** The offset after the element's last byte. */
  end(record: number): number {
    const { records } = this;
    const contentEnd = records[record + CONTENT_END]!;
    if (this.has(record, SELF_CLOSING)) return contentEnd;
    return skipSpace(this.bytes, contentEnd + 1 + records[record + NAME_END]! - records[record + START]!) + 1;
  }

  /** Goes through an element's content in order: each child element, and each range of bytes between them. */
  eachPart(record: number, onRange: (start: number, end: number) => void, onChild: (child: number) => void): void {
    const { records } = this;
    let from = records[record + CONTENT]!;
    for (let child = record + RECORD_SIZE; child < records[record + NEXT]!; child = records[child + NEXT]!) {
      if (from < records[child + START]!) onRange(from, records[child + START]!);
      onChild(child);
      from = this.end(child);
    }
    if (from < records[record + CONTENT_END]!) onRange(from, records[record + CONTENT_END]!);
  }

  /** Decodes a range that holds no tags. */
  readContent(start: number, end: number, sink: ContentSink): void {
    const raw = this.slice(start, end);
    for (let from = 0; from < raw.length; ) {
      const open = raw.indexOf('<', from);
      if (open !== from) sink('text', decodeContent(raw.slice(from, open < 0 ? undefined : open)));
      if (open < 0) return;
      const [kind, opener, closer] = MARKUP[raw[open + 1] === '?' ? 0 : raw[open + 2] === '-' ? 1 : 2];
      const close = raw.indexOf(closer, open + opener.length);
      sink(kind, normaliseLineEnds(raw.slice(open + opener.length, close)));
      from = close + closer.length;
    }
  }

  /** The element's own text, or with `deep` that of its descendants too. */
  text(record: number, deep: boolean): string {
    const { records } = this;
    if (this.isPlainLeaf(record)) return this.slice(records[record + CONTENT]!, records[record + CONTENT_END]!);
    return this.#mixedText(record, deep);
  }

  #mixedText(record: number, deep: boolean): string {
    let text = '';
    const add: ContentSink = (kind, value) => {
      if (kind === 'text' || kind === 'cdata') text += value;
    };
    this.eachPart(
      record,
      (start, end) => this.readContent(start, end, add),
      (child) => {
        if (deep) text += this.text(child, true);
      },
    );
    return text;
  }

  /** Goes through a start tag's attributes, namespace declarations included. Offsets are of the name and the value. */
  eachAttribute(
    record: number,
    visit: (name: QName, start: number, valueStart: number, valueEnd: number) => void,
  ): void {
    const { bytes } = this;
    let i = skipSpace(bytes, this.records[record + NAME_END]!);
    while (bytes[i] !== 0x3e && bytes[i] !== 0x2f) {
      const start = i;
      while (bytes[i] !== 0x3d && SPACE[bytes[i]!] === 0) i++;
      const name = nameAt(bytes, start, i);
      while (bytes[i] !== 0x22 && bytes[i] !== 0x27) i++;
      const quote = bytes[i++];
      const valueStart = i;
      while (bytes[i] !== quote) i++;
      visit(name, start, valueStart, i);
      i = skipSpace(bytes, i + 1);
    }
  }

  declarations(record: number): Bindings {
    if (!this.has(record, HAS_DECLARATIONS)) return NO_BINDINGS;
    this.#declarations ??= new Map();
    const known = this.#declarations.get(record);
    if (known !== undefined) return known;
    const bindings = new Map<string, string>();
    this.eachAttribute(record, (name, _start, valueStart, valueEnd) => {
      if (!isDeclaration(name)) return;
      bindings.set(name.prefix && name.localName, decodeValue(nameAt(this.bytes, valueStart, valueEnd).name).trim());
    });
    this.#declarations.set(record, bindings);
    return bindings;
  }

  lookupNamespace(record: number, prefix: string): string | undefined {
    for (let at = record; at >= 0; at = this.records[at + PARENT]!) {
      const uri = this.declarations(at).get(prefix);
      if (uri !== undefined) return uri;
    }
    return prefix === 'xml' ? XML_NAMESPACE : undefined;
  }

  /**
   * The bindings that an element takes from its ancestors and that its bytes rely on. Any word before a colon counts,
   * so that a name in content, such as `xsi:type="xsd:int"`, keeps its meaning wherever the element goes.
   */
  inheritedBindings(record: number): Bindings {
    const parent = this.records[record + PARENT]!;
    const own = this.declarations(record);
    const bindings = new Map<string, string>();
    const outerDefault = this.lookupNamespace(parent, '') ?? '';
    if (!own.has('') && this.#usesDefault(record, outerDefault)) bindings.set('', outerDefault);
    if (!this.#declaresAtOrAbove(parent)) return bindings;
    for (const prefix of this.#wordsBeforeColons(this.records[record + START]!, this.end(record))) {
      const uri = own.has(prefix) || prefix === 'xml' ? undefined : this.lookupNamespace(parent, prefix);
      if (uri) bindings.set(prefix, uri);
    }
    return bindings;
  }

  #declaresAtOrAbove(record: number): boolean {
    let at = record;
    while (at >= 0 && !this.has(at, HAS_DECLARATIONS)) at = this.records[at + PARENT]!;
    return at >= 0;
  }

  #usesDefault(record: number, uri: string): boolean {
    const { records } = this;
    for (let at = record; at < records[record + NEXT]!; at += RECORD_SIZE) {
      if (records[at + LOCAL] === records[at + START]! + 1 && this.namespace(at) === uri) return true;
    }
    return false;
  }

  #wordsBeforeColons(start: number, end: number): Set<string> {
    const { bytes } = this;
    const words = new Set<string>();
    let last = 0;
    let lastLength = 0;
    for (let colon = start; colon < end; colon++) {
      if (bytes[colon] !== 0x3a) continue;
      let word = colon;
      while (NAME_PART[bytes[word - 1]!] === 1 || bytes[word - 1]! >= 0x80) word--;
      // In an expression such as "2-p:n", the sign and the number are not part of the prefix.
      while (word < colon && bytes[word]! <= 0x39) word++;
      if (word === colon || (colon - word === lastLength && sameBytes(bytes, word, bytes, last, lastLength))) continue;
      last = word;
      lastLength = colon - word;
      words.add(this.slice(word, colon));
    }
    return words;
  }

  position(offset: number): Position {
    this.#lineStarts ??= findLineStarts(this.bytes);
    const starts = this.#lineStarts;
    let low = 0;
    for (let high = starts.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (starts[middle]! <= offset) low = middle;
      else high = middle;
    }
    const width = this.ascii ? offset - starts[low]! : this.slice(starts[low]!, offset).length;
    return { file: this.file, line: low + 1, column: width + 1 };
  }
}

const MARKUP = [
  ['instruction', '<?', '?>'],
  ['comment', '<!--', '-->'],
  ['cdata', '<![CDATA[', ']]>'],
] as const;

export function isDeclaration({ name, prefix }: QName): boolean {
  return prefix === 'xmlns' || name === 'xmlns';
}

function findLineStarts(bytes: Buffer): number[] {
  const starts = [0];
  for (let i = 0; i < bytes.length; i++) {
    if (bytes[i] === 10 || (bytes[i] === 13 && bytes[i + 1] !== 10)) starts.push(i + 1);
  }
  return starts;
}
