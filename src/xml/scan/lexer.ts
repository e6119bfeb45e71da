import { errorAfter } from '../error.ts';
import { isNcName, isReadableName } from '../names.ts';
import { NAME_PART, NAME_START, PLAIN_VALUE, SPACE } from './bytes.ts';
import { resolveReference } from './references.ts';

/** Checks the tokens of a UTF-8 document. Each method takes the offset of a token and returns the offset after it. */
export class Lexer {
  readonly bytes: Buffer;
  readonly xml11: boolean;
  /** The offset after the last ">". No token of a well-formed document goes past it. */
  readonly end: number;
  ascii = true;
  /** Where the local part of the name that was read last begins. */
  localStart = 0;

  constructor(bytes: Buffer, xml11: boolean) {
    this.bytes = bytes;
    this.xml11 = xml11;
    let end = bytes.length;
    while (end > 0 && bytes[end - 1] !== 0x3e) end--;
    this.end = end;
  }

  fail(at: number, message: string): never {
    throw errorAfter(this.bytes.toString('utf8', 0, at), message);
  }

  /** A piece of the input, short enough for a message. */
  excerpt(start: number, end: number): string {
    return this.bytes.toString('utf8', start, Math.min(end, start + 100));
  }

  unexpected(at: number, wanted: string): never {
    const [found] = this.bytes.toString('utf8', at, at + 4);
    this.fail(at, `expected ${wanted}, but ${found ? `found ${JSON.stringify(found)}` : 'the document ends'}`);
  }

  startsWith(at: number, text: string): boolean {
    if (at + text.length > this.bytes.length) return false;
    for (let i = 0; i < text.length; i++) if (this.bytes[at + i] !== text.charCodeAt(i)) return false;
    return true;
  }

  name(start: number): number {
    const { bytes } = this;
    let i = start;
    let local = start;
    while (NAME_PART[bytes[i]!] === 1) i++;
    if (bytes[i] === 0x3a) {
      local = ++i;
      while (NAME_PART[bytes[i]!] === 1) i++;
    }
    this.localStart = local;
    const next = bytes[i]!;
    const isUsual = next < 0x80 && next !== 0x3a && i > local && NAME_START[bytes[start]!] === 1;
    return isUsual ? i : this.#unusualName(start);
  }

  #unusualName(start: number): number {
    const { bytes } = this;
    let i = start;
    for (; NAME_PART[bytes[i]!] === 1 || bytes[i] === 0x3a || bytes[i]! >= 0x80; i++) {
      if (bytes[i] === 0x3a) this.localStart = i + 1;
    }
    if (i === start) this.unexpected(start, 'a name');
    if (!isReadableName(bytes.toString('utf8', start, i))) {
      this.fail(start, `${JSON.stringify(this.excerpt(start, i))} is not a valid name`);
    }
    this.ascii = false;
    return i;
  }

  /** A quoted attribute value. */
  value(start: number): number {
    const { bytes } = this;
    const quote = bytes[start];
    if (quote !== 0x22 && quote !== 0x27) this.unexpected(start, 'a value in quotes');
    let i = start + 1;
    while (i < this.end) {
      while (PLAIN_VALUE[bytes[i]!] === 1) i++;
      const byte = bytes[i];
      if (byte === quote) return i + 1;
      if (byte === 0x3c) this.fail(i, 'an attribute value cannot hold "<": write &lt; or close the quotes');
      i = byte === 0x26 ? this.reference(i) : this.character(i);
    }
    return this.fail(start, 'this attribute value has no closing quote');
  }

  /** One ASCII character or a run of others. That the bytes are UTF-8 is checked once, for the whole document. */
  character(start: number): number {
    const { bytes } = this;
    let byte = bytes[start]!;
    if (byte < 0x80) {
      if (byte < 0x20 && SPACE[byte] === 0) this.#forbidden(start, byte);
      return start + 1;
    }
    this.ascii = false;
    let i = start;
    do {
      if (byte === 0xef && bytes[i + 1] === 0xbf && bytes[i + 2]! >= 0xbe) this.#forbidden(i, 0xff40 + bytes[i + 2]!);
      byte = bytes[++i]!;
    } while (byte >= 0x80);
    return i;
  }

  #forbidden(at: number, code: number): never {
    this.fail(at, `the character U+${code.toString(16).toUpperCase().padStart(4, '0')} is not allowed in XML`);
  }

  reference(start: number): number {
    const { bytes } = this;
    if (this.startsWith(start, '&amp;')) return start + 5;
    if (this.startsWith(start, '&lt;') || this.startsWith(start, '&gt;')) return start + 4;
    if (this.startsWith(start, '&quot;')) return start + 6;
    let i = bytes[start + 1] === 0x23 ? start + 2 : start + 1;
    while (NAME_PART[bytes[i]!] === 1 || bytes[i]! >= 0x80) i++;
    if (bytes[i] !== 0x3b || i === start + 1) this.fail(start, 'a "&" that starts no reference must be written &amp;');
    if (resolveReference(bytes.toString('utf8', start + 1, i), this.xml11) !== undefined) return i + 1;
    const problem = bytes[start + 1] === 0x23 ? 'is not a character that XML allows' : 'is not a known entity';
    return this.fail(start, `&${this.excerpt(start + 1, i)}; ${problem}`);
  }

  /** A comment, an instruction or, inside an element, a CDATA section. */
  markup(start: number, inElement: boolean): number {
    if (this.bytes[start + 1] === 0x3f) return this.#instruction(start);
    if (this.startsWith(start, '<!--')) {
      const end = this.#through('--', start + 4, start, 'comment');
      if (this.bytes[end] !== 0x3e) this.fail(end - 2, 'a comment cannot hold "--"');
      return end + 1;
    }
    if (inElement && this.startsWith(start, '<![CDATA['))
      return this.#through(']]>', start + 9, start, 'CDATA section');
    if (this.startsWith(start, '<!DOCTYPE')) this.fail(start, 'a DOCTYPE (DTD) is not allowed here');
    return this.fail(start, `"<!" must start a comment${inElement ? ' or a CDATA section' : ''}`);
  }

  #instruction(start: number): number {
    const end = this.name(start + 2);
    const target = this.bytes.toString('utf8', start + 2, end);
    if (!isNcName(target)) this.fail(start + 2, 'the name of a processing instruction cannot hold ":"');
    if (target.toLowerCase() === 'xml')
      this.fail(start, 'the XML declaration must be the very first thing in the document');
    if (this.bytes[end] !== 0x3f && SPACE[this.bytes[end]!] === 0) this.unexpected(end, 'a space or "?>"');
    return this.#through('?>', end, start, 'processing instruction');
  }

  #through(terminator: string, from: number, start: number, what: string): number {
    const { bytes } = this;
    const end = bytes.indexOf(terminator, from, 'latin1');
    if (end < 0 || end >= this.end) this.fail(start, `this ${what} is never closed`);
    for (let i = from; i < end; ) i = bytes[i]! >= 0x20 && bytes[i]! < 0x80 ? i + 1 : this.character(i);
    return end + terminator.length;
  }
}
