import { JavaRegexError } from './regex-scanner.ts';
import { type Translation, translateRegex } from './regex-translator.ts';

/** Throws a JavaRegexError that names the fault and quotes the pattern. */
export function compileJavaRegex(source: string): JavaRegex {
  return new JavaRegex(source);
}

const REPLACEMENT_PART = /\\(.)|\$(\d+)|\$\{([a-zA-Z][a-zA-Z0-9]*)\}|([^\\$]+)|./gs;

/** A java.util.regex pattern. Results carry Java's group numbers and names. */
export class JavaRegex {
  readonly source: string;
  readonly #translation: Translation;
  readonly #whole: RegExp;
  readonly #anywhere: RegExp;

  constructor(source: string) {
    this.source = source;
    this.#translation = translateRegex(source);
    this.#whole = new RegExp(`^(?:${this.#translation.source})$`, this.#translation.flags);
    this.#anywhere = new RegExp(this.#translation.source, `g${this.#translation.flags}`);
  }

  get groupCount(): number {
    return this.#translation.groups.length - 1;
  }

  /** Whether the whole text matches. */
  matches(text: string): boolean {
    return this.#whole.test(text);
  }

  /** The groups, if the whole text matches. */
  match(text: string): RegExpExecArray | null {
    const found = this.#whole.exec(text);
    return found && this.#withJavaGroups(found);
  }

  /** The first match at or after `from`. */
  find(text: string, from = 0): RegExpExecArray | null {
    this.#anywhere.lastIndex = from;
    const found = this.#anywhere.exec(text);
    return found && this.#withJavaGroups(found);
  }

  findAll(text: string): RegExpExecArray[] {
    this.#anywhere.lastIndex = 0;
    return Array.from(text.matchAll(this.#anywhere), (found) => this.#withJavaGroups(found));
  }

  /** In the replacement, `$1` and `${name}` are groups, and a backslash quotes the next character. */
  replaceAll(text: string, replacement: string): string {
    return this.#replace(text, this.findAll(text), replacement);
  }

  replaceFirst(text: string, replacement: string): string {
    const found = this.find(text);
    return found ? this.#replace(text, [found], replacement) : text;
  }

  /** As String.split: a positive limit bounds the pieces, and 0 drops the empty ones at the end. */
  split(text: string, limit = 0): string[] {
    const pieces: string[] = [];
    let start = 0;
    for (const found of this.findAll(text)) {
      if (pieces.length + 1 === limit) break;
      if (found.index === 0 && found[0] === '') continue;
      pieces.push(text.slice(start, found.index));
      start = found.index + found[0].length;
    }
    if (pieces.length === 0) return [text];
    pieces.push(text.slice(start));
    while (limit === 0 && pieces.at(-1) === '') pieces.pop();
    return pieces;
  }

  #replace(text: string, matches: readonly RegExpExecArray[], replacement: string): string {
    if (matches.length === 0) return text;
    const parts = Array.from(replacement.matchAll(REPLACEMENT_PART), (part) => this.#replacementPart(part)).flat();
    let result = '';
    let start = 0;
    for (const found of matches) {
      result += text.slice(start, found.index);
      for (const part of parts) result += typeof part === 'string' ? part : (found[part] ?? '');
      start = found.index + found[0].length;
    }
    return result + text.slice(start);
  }

  #replacementPart([written, quoted, digits, name, plain]: RegExpExecArray): (string | number)[] {
    const literal = quoted ?? plain;
    if (literal !== undefined) return [literal];
    const named = name === undefined ? undefined : this.#translation.names.get(name);
    if (named !== undefined) return [named];
    // The longest run of digits that names a group; the rest is text.
    for (let length = digits?.length ?? 0; digits && length > 0; length--) {
      const group = Number(digits.slice(0, length));
      if (group <= this.groupCount) return [group, digits.slice(length)];
    }
    throw new JavaRegexError(`"${written}" in the replacement names no group of "${this.source}"; escape it with \\`);
  }

  #withJavaGroups(found: RegExpExecArray): RegExpExecArray {
    const { groups, names, renumbered } = this.#translation;
    if (renumbered) found.splice(0, found.length, ...groups.map((group) => found[group]!));
    if (names.size > 0) found.groups = Object.fromEntries(Array.from(names, ([name, group]) => [name, found[group]!]));
    return found;
  }
}
