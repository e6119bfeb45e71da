import { type CharSet, complement, intersection, property, range, shorthand, union } from './regex-sets.ts';

export class JavaRegexError extends Error {
  override readonly name = 'JavaRegexError';
}

const CONTROLS: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };

/** Reads the smallest parts of a Java pattern: characters, escapes and character classes. */
export class RegexScanner {
  /** The letters of the inline flags in force. */
  flags = '';
  readonly #written: string;
  readonly #source: string;
  #at = 0;

  constructor(written: string) {
    this.#written = written;
    this.#source = written.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, quoted: string | undefined) =>
      quoted === undefined ? whole : Array.from(quoted, (c) => `\\x{${c.codePointAt(0)!.toString(16)}}`).join(''),
    );
  }

  has(flag: string): boolean {
    return this.flags.includes(flag);
  }

  /** The next character that counts, or '' at the end. */
  peek(): string {
    if (this.has('x')) this.match(/(?:[\t-\r ]|#[^\r\n]*)*/y);
    return this.#source.charAt(this.#at);
  }

  take(text: string): boolean {
    if (this.peek() === '' || !this.#source.startsWith(text, this.#at)) return false;
    this.#at += text.length;
    return true;
  }

  match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.#source);
    if (found) this.#at = sticky.lastIndex;
    return found;
  }

  fail(reason: string): never {
    throw new JavaRegexError(`${reason} in the regular expression "${this.#written}"`);
  }

  /** One character, escape or class. */
  set(): CharSet {
    if (this.take('[')) return this.#class();
    const item = this.#item();
    return typeof item === 'number' ? this.#range(item, item) : item;
  }

  #class(): CharSet {
    const negated = this.match(/\^/y);
    const operands: CharSet[][] = [[]];
    // A "]" that comes first is a member.
    for (let first = true; first || !this.take(']'); first = false) {
      if (this.peek() === '') this.fail('a "[" is not closed');
      if (this.take('&&')) operands.push([]);
      else operands.at(-1)!.push(this.take('[') ? this.#class() : this.#member());
    }
    const sets = operands.filter((members) => members.length > 0).map(union);
    if (sets.length === 0) this.fail('a character class is empty');
    const set = sets.reduce(intersection);
    return negated ? complement(set) : set;
  }

  #member(): CharSet {
    const from = this.#item();
    if (typeof from !== 'number') return from;
    if (this.peek() !== '-' || !this.match(/-(?=[^[\]])/y)) return this.#range(from, from);
    const to = this.#item();
    if (typeof to !== 'number' || to < from) this.fail('a character range is out of order');
    return this.#range(from, to);
  }

  #range(from: number, to: number): CharSet {
    return range(from, to, !this.has('i') ? 'none' : this.has('u') || this.has('U') ? 'unicode' : 'ascii');
  }

  #item(): number | CharSet {
    return this.take('\\') ? this.#escape() : this.#codePoint();
  }

  #codePoint(): number {
    return (this.match(/./suy) ?? this.fail('the text ends too early'))[0].codePointAt(0)!;
  }

  #escape(): number | CharSet {
    const code = this.#codePoint();
    const letter = String.fromCodePoint(code);
    if (!/[a-zA-Z0-9]/.test(letter)) return code;
    if (letter === '0') return this.#digits(/([0-3][0-7]{2}|[0-7]{1,2})/y, 8);
    if (letter === 'x') return this.#digits(/([0-9a-f]{2})|\{([0-9a-f]+)\}/iy, 16);
    if (letter === 'u') return this.#utf16();
    if (letter === 'c') return this.#codePoint() ^ 64;
    if (letter === 'p' || letter === 'P') return this.#property(letter === 'P');
    return CONTROLS[letter] ?? shorthand(letter, this.has('U')) ?? this.fail(`"\\${letter}" is not a supported escape`);
  }

  #digits(pattern: RegExp, radix: number): number {
    const found = this.match(pattern);
    const code = found ? Number.parseInt(found[1] ?? found[2]!, radix) : Number.NaN;
    return code <= 0x10ffff ? code : this.fail('a numeric escape is malformed');
  }

  #utf16(): number {
    const unit = this.#digits(/([0-9a-f]{4})/iy, 16);
    const low = unit >= 0xd800 && unit < 0xdc00 && this.match(/\\u([dD][c-fC-F][0-9a-fA-F]{2})/y);
    return low ? String.fromCharCode(unit, Number.parseInt(low[1]!, 16)).codePointAt(0)! : unit;
  }

  #property(negated: boolean): CharSet {
    const found = this.match(/\{([^}]*)\}|(\w)/y) ?? this.fail('"\\p" needs a name in braces');
    const name = found[1] ?? found[2]!;
    const set = property(name, this.has('U'), this.has('i')) ?? this.fail(`the property "${name}" is not known`);
    return negated ? complement(set) : set;
  }
}
