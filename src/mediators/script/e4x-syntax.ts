import { NC_NAME_PATTERN } from '../../xml/names.ts';

/** The global that translated code calls; see e4x.ts. */
export const E4X_GLOBAL = '__myelinE4x';

/** A part of E4X that has no translation. `at` is its index in the code. */
export class UnsupportedE4x extends Error {
  readonly at: number;

  constructor(feature: string, at: number) {
    super(feature);
    this.at = at;
  }
}

export interface Translation {
  /** JavaScript, with every line where it was. */
  readonly code: string;
  /** It had XML syntax, which only Rhino knows, and not just `for each`. */
  readonly hasXml: boolean;
}

/** Rewrites XML literals, `..`, `.@`, `::`, `.*` and `for each`. What it does not recognise stays as it is. */
export function translateE4x(code: string): Translation {
  return new Translator(code).translate();
}

const WORD = String.raw`[\p{ID_Start}$_][\p{ID_Continue}$]*`;
const SKIPPED = /\s+|\/\/.*|\/\*[\s\S]*?\*\//y;
const REGEX = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/\w*/y;
const STRING = /'(?:[^'\\\n]|\\[\s\S])*'|"(?:[^"\\\n]|\\[\s\S])*"|`(?:[^`\\]|\\[\s\S])*`/;
const TOKEN = new RegExp(String.raw`${STRING.source}|${WORD}|\d+\.?\w*|\.\.\.|\?\.|\+\+|--|\+=|<<|[\s\S]`, 'uy');
const ENDS_VALUE = /[\p{ID_Continue}$'"`)\]]$|^(?:\+\+|--)$/u;
const WANTS_VALUE = /^(?:return|typeof|case|in|of|else|do|throw|void|delete|yield|await)$/;
/** Dots, then `@`, a namespace and a name. */
const STEP = new RegExp(String.raw`(\.\.?)(@?)(?:(\*|${WORD})::)?(\*|${WORD})`, 'uy');
const FOR_EACH = new RegExp(String.raw`for\s+each(\s*\(\s*(?:(?:var|let|const)\s+)?${WORD}\s+)in\b`, 'uy');
const LITERAL_START = new RegExp(`<(?:${NC_NAME_PATTERN}|\\{)`, 'uy');
const XML_CONTENT = /<!\[CDATA\[[\s\S]*?\]\]>|<!--[\s\S]*?-->|<\?[\s\S]*?\?>|[^<{]+/y;
const IN_TAG = /"[^"]*"|'[^']*'|[^"'{>]+/y;
const HOLDS_XML = new RegExp(String.raw`(${WORD})\s*=\s*(?:<|new\s+XML)`, 'gu');
const ADDEND = new RegExp(String.raw`\s*(?:(<|new\s+XML)|(${WORD})(?!\s*[.(]|[\p{ID_Continue}$]))`, 'uy');
const REFUSED: readonly (readonly [feature: string, pattern: RegExp])[] = [
  ['a filter, .(…)', /\.\(/y],
  ['a default namespace', /default\s+xml\s+namespace\b/y],
  ['a list literal, <>…</>', /<>/y],
  ['a computed attribute name, .@[…]', /\.@\[/y],
];
const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

class Translator {
  readonly #code: string;
  readonly #xmlVariables: ReadonlySet<string | undefined>;
  #at = 0;
  #hasXml = false;
  /** So a bracket that was left open stays so, for the engine to report. */
  #hasEnded = false;

  constructor(code: string) {
    this.#code = code;
    this.#xmlVariables = new Set(Array.from(code.matchAll(HOLDS_XML), ([, name]) => name));
  }

  translate(): Translation {
    return { code: this.#until(undefined), hasXml: this.#hasXml };
  }

  #sees(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#code);
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    const found = this.#sees(pattern);
    if (found) this.#at += found[0].length;
    return found;
  }

  /** Code up to the bracket that closes it, which is taken and left out. */
  #until(closer: string | undefined): string {
    let result = '';
    let isAfterValue = false;
    while (this.#at < this.#code.length) {
      const skipped = this.#take(SKIPPED);
      if (skipped) {
        result += skipped[0];
        continue;
      }
      const refused = REFUSED.find(([, pattern]) => this.#sees(pattern));
      if (refused) throw new UnsupportedE4x(refused[0], this.#at);
      const value: string | undefined = isAfterValue ? this.#step() : (this.#take(REGEX)?.[0] ?? this.#literal());
      const loop: string | undefined = value === undefined ? this.#forEach() : undefined;
      const token: string = value ?? loop ?? this.#take(TOKEN)![0];
      if (token === closer) return result;
      if (token === '+' || token === '+=') this.#refuseXmlAddend();
      const inner: string | undefined = Object.hasOwn(CLOSERS, token) ? CLOSERS[token] : undefined;
      result += inner ? token + this.#until(inner) + (this.#hasEnded ? '' : inner) : token;
      isAfterValue =
        value !== undefined || (inner ? inner !== '}' : !loop && ENDS_VALUE.test(token) && !WANTS_VALUE.test(token));
    }
    this.#hasEnded = true;
    return result;
  }

  /** In E4X that makes a list; in JavaScript it would join two texts. A sum that starts with a string does so in both. */
  #refuseXmlAddend(): void {
    const [, literal, name] = this.#sees(ADDEND) ?? [];
    const followsString = /['"`]\s*\+$/.test(this.#code.slice(Math.max(this.#at - 200, 0), this.#at));
    if ((literal || this.#xmlVariables.has(name)) && !followsString)
      throw new UnsupportedE4x('+ on XML; use appendChild(…), or String(…) for its text', this.#at);
  }

  #forEach(): string | undefined {
    const head = this.#take(FOR_EACH)?.[1];
    return head && `for${head}of ${E4X_GLOBAL}.values(${this.#until(')')}))`;
  }

  /** A step becomes a key that XML understands; see `wrapXml`. */
  #step(): string | undefined {
    const [written, dots, at, namespace, name] = this.#sees(STEP) ?? [];
    if (!written || (dots === '.' && !at && !namespace && name !== '*')) return undefined;
    if (at && (dots === '..' || namespace || name === '*')) throw new UnsupportedE4x(written, this.#at);
    this.#at += written.length;
    this.#hasXml = true;
    if (at) return `["@${name}"]`;
    const uri = namespace === undefined || namespace === '*' ? '*' : `" + ${namespace} + "`;
    return `["${dots}{${uri}}${name}"]`;
  }

  /** An XML literal becomes a call with its markup, into which each `{…}` goes escaped for its place. */
  #literal(): string | undefined {
    const start = this.#at;
    if (!this.#sees(LITERAL_START)) return undefined;
    this.#hasXml = true;
    const parts: string[] = [];
    const fixed = (text: string): number => parts.push(JSON.stringify(text) + text.replace(/[^\n]/g, ''));
    const computed = (place: string): number => parts.push(`${E4X_GLOBAL}.${place}((${this.#until('}')}))`);
    let depth = 0;
    do {
      const content = this.#take(XML_CONTENT);
      if (content) fixed(content[0]);
      else if (this.#take(/\{/y)) computed('content');
      else if (this.#at < this.#code.length) depth += this.#tag(fixed, computed);
      else throw new UnsupportedE4x('an XML literal that is not closed', start);
    } while (depth > 0);
    return `${E4X_GLOBAL}.literal([${parts.join(', ')}])`;
  }

  /** Gives what the tag adds to the depth. */
  #tag(fixed: (text: string) => void, computed: (place: string) => void): number {
    const start = this.#at;
    let last = '';
    while (!this.#take(/>/y)) {
      if (this.#take(/\{/y)) {
        computed(/=\s*$/.test(last) ? 'attribute' : 'name');
        last = '';
        continue;
      }
      last = this.#take(IN_TAG)?.[0] ?? '';
      if (!last) throw new UnsupportedE4x('an XML tag that is not closed', start);
      fixed(last);
    }
    fixed('>');
    return this.#code.startsWith('</', start) ? -1 : last.endsWith('/') ? 0 : 1;
  }
}
