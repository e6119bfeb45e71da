import { RegexScanner } from './regex-scanner.ts';
import { setSource, shorthand } from './regex-sets.ts';

export interface Translation {
  readonly source: string;
  readonly flags: string;
  /** For each of Java's group numbers, from 0, the JavaScript group that holds it. */
  readonly groups: readonly number[];
  readonly names: ReadonlyMap<string, number>;
  /** Whether atomic groups needed groups of their own, so that the numbers differ. */
  readonly renumbered: boolean;
}

export function translateRegex(source: string): Translation {
  return new Translator(source).translate();
}

const LINE_ENDS = '\\n\\r\\x85\\u2028\\u2029';
const NOT_INSIDE_CRLF = '(?!(?<=\\r)\\n)';

/**
 * Groups are written as `«label»` and references as `‹label›`, and numbered at the end, because a possessive
 * quantifier puts a new group ahead of ones already written. Literals are escaped, so the marks are unambiguous.
 */
class Translator {
  readonly #scanner: RegexScanner;
  readonly #names = new Map<string, number>();
  #groupCount = 0;
  #atomicCount = 0;
  #lookingBehind = false;
  #hasExactCase = false;
  #hasCaselessReference = false;

  constructor(source: string) {
    this.#scanner = new RegexScanner(source);
  }

  translate(): Translation {
    const marked = this.#alternatives();
    if (this.#scanner.peek() !== '') this.#scanner.fail('a ")" has no "("');
    if (this.#hasCaselessReference && this.#hasExactCase) {
      this.#scanner.fail('a back reference can ignore case only if the whole pattern does');
    }
    const labels = ['0', ...Array.from(marked.matchAll(/«(\w+)»/g), (found) => found[1]!)];
    return {
      source: marked
        .replace(/«\w+»/g, '(')
        .replace(/‹(\w+)›/g, (_, label: string) => (labels.includes(label) ? `(?:\\${labels.indexOf(label)})` : '[]')),
      flags: this.#hasCaselessReference ? 'iu' : 'u',
      groups: Array.from({ length: this.#groupCount + 1 }, (_, group) => labels.indexOf(String(group))),
      names: this.#names,
      renumbered: this.#atomicCount > 0,
    };
  }

  #alternatives(): string {
    const scanner = this.#scanner;
    let source = '';
    while (scanner.peek() !== '' && scanner.peek() !== ')') {
      if (scanner.take('|')) source += '|';
      else if (!this.#inlineFlags(/\(\?([idmsuxU]*)(?:-([idmsuxU]*))?\)/y)) source += this.#quantified(this.#atom());
    }
    return source;
  }

  #inlineFlags(pattern: RegExp): boolean {
    const found = this.#scanner.match(pattern);
    if (!found) return false;
    this.#scanner.flags = [...(this.#scanner.flags + found[1])].filter((flag) => !found[2]?.includes(flag)).join('');
    return true;
  }

  #quantified(atom: string): string {
    const scanner = this.#scanner;
    const next = scanner.peek();
    const found = scanner.match(/[*+?]|\{(\d+)(?:,(\d*))?\}/y);
    if (!found) return next === '{' ? scanner.fail('a "{" must start a count such as {2,5}, or be escaped') : atom;
    if (found[2] && Number(found[2]) < Number(found[1])) scanner.fail(`the count ${found[0]} is out of order`);
    const repeated = `(?:${atom})${found[0]}`;
    if (scanner.take('?')) return `${repeated}?`;
    return scanner.take('+') ? this.#atomic(repeated) : repeated;
  }

  /** A lookahead is never re-entered, so what it captured can be consumed without backtracking. */
  #atomic(source: string): string {
    if (this.#lookingBehind) return `(?:${source})`;
    const label = `a${this.#atomicCount++}`;
    return `(?=«${label}»${source}))‹${label}›`;
  }

  #atom(): string {
    const scanner = this.#scanner;
    const next = scanner.peek();
    if ('*+?'.includes(next)) scanner.fail(`"${next}" has nothing to repeat`);
    if (next === '{') return '';
    if (next === '(') return this.#group();
    if (scanner.take('.')) return scanner.has('s') ? '[^]' : `[^${this.#lineEnds()}]`;
    if (scanner.take('^')) return scanner.has('m') ? `(?<![^${this.#lineEnds()}])${this.#wholeBreak()}(?!$)` : '^';
    if (scanner.take('$')) return scanner.has('m') ? `(?![^${this.#lineEnds()}])${this.#wholeBreak()}` : this.#end();
    const special = scanner.match(/\\([AzZbBRk1-9])/y);
    if (special) return this.#special(special[1]!);
    const source = setSource(scanner.set());
    if (!scanner.has('i')) this.#hasExactCase = true;
    return source;
  }

  #lineEnds(): string {
    return this.#scanner.has('d') ? '\\n' : LINE_ENDS;
  }

  #wholeBreak(): string {
    return this.#scanner.has('d') ? '' : NOT_INSIDE_CRLF;
  }

  /** The end, or just before a last line break. */
  #end(): string {
    return this.#scanner.has('d') ? '(?=\\n?$)' : `(?=(?:\\r\\n|[${LINE_ENDS}])?$)${NOT_INSIDE_CRLF}`;
  }

  #special(letter: string): string {
    if (letter === 'A') return '^';
    if (letter === 'z') return '$';
    if (letter === 'Z') return this.#end();
    if (letter === 'R') return `(?:\\r\\n|[\\v\\f${LINE_ENDS}])`;
    if (letter !== 'b' && letter !== 'B') return this.#reference(letter);
    const word = this.#scanner.has('U') ? setSource(shorthand('w', true)!) : '[\\p{L}\\p{Nd}_]';
    return `(?${letter === 'b' ? '=' : '!'}(?<=${word})(?!${word})|(?<!${word})(?=${word}))`;
  }

  #reference(first: string): string {
    const scanner = this.#scanner;
    if (scanner.has('i')) this.#hasCaselessReference = true;
    if (first === 'k') {
      const name = scanner.match(/<(\w+)>/y)?.[1] ?? '';
      return `‹${this.#names.get(name) ?? scanner.fail(`there is no group named "${name}"`)}›`;
    }
    let digits = first;
    // Further digits belong to the number only while such a group exists.
    while (/\d/.test(scanner.peek()) && Number(digits + scanner.peek()) <= this.#groupCount) {
      digits += scanner.match(/\d/y)![0];
    }
    return `‹${digits}›`;
  }

  #group(): string {
    const scanner = this.#scanner;
    const [outerFlags, outerBehind] = [scanner.flags, this.#lookingBehind];
    const opening = this.#opening();
    if (/[=!]/.test(opening)) this.#lookingBehind = opening.includes('<');
    const body = this.#alternatives();
    if (!scanner.take(')')) scanner.fail('a "(" is not closed');
    [scanner.flags, this.#lookingBehind] = [outerFlags, outerBehind];
    return opening === '(?>' ? this.#atomic(body) : `${opening}${body})`;
  }

  #opening(): string {
    const scanner = this.#scanner;
    if (this.#inlineFlags(/\(\?([idmsuxU]*)(?:-([idmsuxU]*))?:/y)) return '(?:';
    const special = scanner.match(/\(\?(?:<?[=!]|>)/y);
    if (special) return special[0];
    const [, name] = scanner.match(/\((?:\?<([a-zA-Z][a-zA-Z0-9]*)>|(?!\?))/y) ?? scanner.fail('a "(?" is not known');
    this.#groupCount++;
    if (name && this.#names.has(name)) scanner.fail(`two groups are named "${name}"`);
    if (name) this.#names.set(name, this.#groupCount);
    return `«${this.#groupCount}»`;
  }
}
