/** A position in the text of an expression or template, for hand-written parsers. Patterns must be sticky. */
export class TextCursor {
  readonly text: string;
  at = 0;
  readonly #error: (reason: string, at: number) => Error;

  constructor(text: string, error: (reason: string, at: number) => Error) {
    this.text = text;
    this.#error = error;
  }

  get atEnd(): boolean {
    return this.at >= this.text.length;
  }

  /** Takes what the pattern matches exactly here. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** As `match`, after any white space, which stays unread when nothing matches. */
  token(pattern: RegExp): RegExpExecArray | null {
    const start = this.at;
    this.skipSpace();
    const found = this.match(pattern);
    if (!found) this.at = start;
    return found;
  }

  /** Whether `token` would match. */
  sees(pattern: RegExp): boolean {
    const start = this.at;
    const found = this.token(pattern);
    this.at = start;
    return found !== null;
  }

  take(symbol: string): boolean {
    const start = this.at;
    this.skipSpace();
    const found = this.text.startsWith(symbol, this.at);
    this.at = found ? this.at + symbol.length : start;
    return found;
  }

  expect(symbol: string): void {
    if (!this.take(symbol)) this.expected(`"${symbol}"`);
  }

  expectEnd(): void {
    this.skipSpace();
    if (!this.atEnd) this.expected('the end');
  }

  /** Items separated by commas, up to and including the closing symbol. */
  list<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    if (this.take(closer)) return items;
    do items.push(item());
    while (this.take(','));
    this.expect(closer);
    return items;
  }

  /** A string in either kind of quotes, with its backslash escapes read. */
  quoted(): string | undefined {
    const found = this.token(/'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/sy);
    return (found?.[1] ?? found?.[2])?.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (_, hex: string, letter: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
    );
  }

  skipSpace(): void {
    this.match(/\s*/y);
  }

  expected(what: string): never {
    this.skipSpace();
    const found = this.atEnd ? 'the text ended' : `found ${JSON.stringify(this.text.slice(this.at, this.at + 12))}`;
    return this.fail(`expected ${what} but ${found}`);
  }

  fail(reason: string, at: number = this.at): never {
    throw this.#error(reason, at);
  }
}

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
