import type { TextCursor } from '../../../platform/text-cursor.ts';
import { DEFAULT_SETTINGS, type Evaluate } from './environment.ts';
import { ExpressionReader, snakeCase, UnsupportedFeature } from './expressions.ts';

/** `name op value`: an assignment, a parameter with its default, or a named argument. */
export interface Pair {
  readonly name: string;
  readonly operator: string;
  readonly value: Evaluate | undefined;
}

/** A piece of a template. A directive's name has its `#` or `@`, and an end tag's its `/` too. */
export interface Token {
  /** Also `text`, `${` or `comment`. */
  readonly name: string;
  readonly at: number;
  text: string;
  readonly values: Evaluate[];
  readonly names: string[];
  readonly pairs: Pair[];
  /** Written as `<… />`. */
  isEmpty: boolean;
}

const TEXT = /[\s\S]*?(?=[$#]\{|<\/?[#@]|$)/y;
const TAG_END = /\/?>/y;
const OTHER_LOCALE = /locale\s*=(?!\s*["']en["'_])/y;
const BARE = /^#(?:else|sep|break|continue|default|attempt|recover|compress|noescape|t|lt|rt)$/;
const WITH_VALUES = /^#(?:if|elseif|switch|case|return|stop|nested)$/;

export function readTokens(cursor: TextCursor): Token[] {
  const expressions = new ExpressionReader(cursor);
  const tokens: Token[] = [];
  if (cursor.sees(/\[#ftl/y)) throw new UnsupportedFeature('the [#…] syntax is not supported');
  while (!cursor.atEnd) {
    const at = cursor.at;
    const add = (name: string, text = ''): Token =>
      tokens[tokens.push({ name, at, text, values: [], names: [], pairs: [], isEmpty: false }) - 1]!;
    const text = cursor.match(/<#no[pP]arse>([\s\S]*?)<\/#no[pP]arse>/y)?.[1] ?? (cursor.match(TEXT)![0] || undefined);
    if (text !== undefined) add('text', text);
    else if (cursor.match(/<#--[\s\S]*?-->/y)) add('comment');
    else if (cursor.sees(/#\{/y)) throw new UnsupportedFeature('#{…} is not supported (write ${…?c})');
    else if (cursor.take('${')) {
      add('${').values.push(expressions.enclosed());
      cursor.expect('}');
    } else {
      const name = (cursor.match(/<(\/?#[a-zA-Z_]+|\/?@[\w.]*)/y) ?? cursor.expected('a directive'))[1]!;
      const token = add(name.includes('#') ? name.toLowerCase() : name);
      if (!name.startsWith('/')) readHead(token, cursor, expressions);
      token.isEmpty = (cursor.token(TAG_END) ?? cursor.expected('">"'))[0] === '/>';
    }
  }
  return tokens;
}

function readHead(token: Token, cursor: TextCursor, expressions: ExpressionReader): void {
  const { name, values, names, pairs } = token;
  const readAll = (read: () => unknown): void => {
    while (!cursor.sees(/\/?>|[;)]/y)) if (!cursor.take(',')) read();
  };
  const readNames = (): void => readAll(() => names.push(expressions.name()));
  const readValue = (): number => values.push(expressions.parameter());
  const readPair = (): void => {
    const key = cursor.quoted() ?? expressions.name();
    const operator = cursor.token(/\+\+|--|[-+*/%]?=/y)?.[0] ?? '';
    pairs.push({ name: key, operator, value: operator.endsWith('=') ? expressions.parameter() : undefined });
  };
  if (WITH_VALUES.test(name)) readAll(readValue);
  else if (name === '#list' || name === '#items') {
    if (name === '#list') readValue();
    if (cursor.token(/as\b/y)) readNames();
  } else if (name === '#escape') {
    names.push(expressions.name());
    cursor.expect('as');
    readValue();
  } else if (name === '#macro' || name === '#function') {
    names.push(expressions.name());
    const isBracketed = cursor.take('(');
    readAll(readPair);
    if (isBracketed) cursor.expect(')');
  } else if (name.startsWith('@')) {
    readAll(() => (cursor.sees(/\w+\s*=(?!=)/y) ? readPair() : readValue()));
    if (cursor.take(';')) readNames();
  } else if (/^#(?:assign|local|global|setting|ftl)$/.test(name)) {
    if (name === '#setting' && cursor.sees(OTHER_LOCALE))
      throw new UnsupportedFeature('only an English locale is supported');
    readAll(readPair);
    checkSettings(token);
  } else if (!BARE.test(name)) throw new UnsupportedFeature(`the directive <${name}> is not supported`);
}

function checkSettings({ name, pairs }: Token): void {
  if (name !== '#setting' && name !== '#ftl') return;
  const known =
    name === '#ftl' ? ['encoding', 'output_format', 'ns_prefixes'] : ['locale', ...Object.keys(DEFAULT_SETTINGS)];
  const other = pairs.find((pair) => !known.includes(snakeCase(pair.name)));
  if (other) throw new UnsupportedFeature(`"${other.name}" in <${name}> is not supported`);
}

const isSilent = (token: Token | undefined): boolean =>
  token === undefined ||
  token.name === 'comment' ||
  /^\/?#(?:assign|local|global|macro|function|setting|ftl)$/.test(token.name);

/** A line that holds only directives leaves neither its indentation nor its line break. */
export function stripWhiteSpace(tokens: readonly Token[]): void {
  const cuts = tokens.map((token, i) => {
    if (token.name !== 'text') return token.text;
    const { text } = token;
    if (!text.trim() && isSilent(tokens[i - 1]) && isSilent(tokens[i + 1])) return '';
    const [before, after] = [lineBeside(tokens, i, -1), lineBeside(tokens, i, 1)];
    const breaks = /[\r\n]/.test(text);
    const asks = (line: readonly Token[], name: RegExp): boolean => line.some((each) => name.test(each.name));
    const isQuiet = (line: readonly Token[], direction: number): boolean =>
      breaks && i > 0 && isQuietLine(line, direction);
    let start = isQuiet(before, -1) || asks(before, /^#r?t$/) ? (/^[ \t]*(?:\r\n?|\n)/.exec(text)?.[0].length ?? 0) : 0;
    let end = text.length - (isQuiet(after, 1) ? (/(?<=[\r\n])[ \t]*$/.exec(text)?.[0].length ?? 0) : 0);
    if (asks(after, /^#l?t$/) && (breaks || i === 0)) {
      const lineStart = text.search(/[^\r\n]*$/);
      start = Math.min(start, lineStart);
      end = lineStart;
      return text.slice(start, end) + text.slice(lineStart).trimStart();
    }
    return text.slice(start, end);
  });
  for (const [i, token] of tokens.entries()) token.text = cuts[i]!;
}

/** The tokens on the same line, up to and including the text in which that line starts or ends. */
function lineBeside(tokens: readonly Token[], from: number, direction: number): Token[] {
  const line: Token[] = [];
  for (let i = from + direction; tokens[i] && !/[\r\n]/.test(line.at(-1)?.text ?? ''); i += direction)
    line.push(tokens[i]!);
  return line;
}

function isQuietLine(line: readonly Token[], direction: number): boolean {
  const blankEdge = direction < 0 ? /[\r\n][ \t]*$/ : /^[ \t]*[\r\n]/;
  const isQuiet = (token: Token, i: number): boolean =>
    token.name === 'text'
      ? blankEdge.test(token.text) || (!token.text.trim() && isSilent(line[i - 1]) && isSilent(line[i + 1]))
      : token.name !== '${';
  return line.length > 0 && line.every(isQuiet);
}
