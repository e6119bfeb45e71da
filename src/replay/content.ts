import { kindOf, mediaTypeOf, type PayloadKind, parameterOf } from '../message/content-type.ts';
import { compress, decompress, encodingOf } from '../message/formats/compression.ts';
import { decodeText } from '../platform/charset.ts';
import type { Content } from './capture.ts';

const MAX_PLAIN_BYTES = 64 * 1024 * 1024;
/** They describe one connection rather than the message. */
const FRAMING = /^(content-length|transfer-encoding|connection|keep-alive|expect)$/i;
const CONTENT_ENCODING = /^content-encoding: ([^\r]*)/im;

export function isFramingHeader(name: string): boolean {
  return FRAMING.test(name);
}

/** From names and values in turn. */
export function headerLines(raw: readonly string[]): string {
  let lines = '';
  for (let i = 0; i < raw.length; i += 2) lines += `${raw[i]}: ${raw[i + 1]}\r\n`;
  return lines;
}

export function headerPairs(lines: string): [name: string, value: string][] {
  const pairs: [string, string][] = [];
  for (let start = 0, end = lines.indexOf('\r\n'); end >= 0; start = end + 2, end = lines.indexOf('\r\n', start)) {
    const colon = lines.indexOf(': ', start);
    if (colon >= 0 && colon < end) pairs.push([lines.slice(start, colon), lines.slice(colon + 2, end)]);
  }
  return pairs;
}

/** `name` is in lower case. */
export function headerOf({ headers }: Pick<Content, 'headers'>, name: string): string | undefined {
  const start = `\n${headers.toLowerCase()}`.indexOf(`\n${name}: `);
  return start < 0 ? undefined : headers.slice(start + name.length + 2, headers.indexOf('\r\n', start));
}

/** The body without chunk framing, but still compressed. */
export function unframedBody({ body, form }: Content): Buffer | undefined {
  if (form !== 'chunked' || !body) return body;
  const chunks: Buffer[] = [];
  for (let at = 0, end = body.indexOf('\r\n'); end >= 0; end = body.indexOf('\r\n', at)) {
    const size = Number.parseInt(body.toString('latin1', at, end), 16);
    if (!(size > 0)) break;
    chunks.push(body.subarray(end + 2, end + 2 + size));
    at = end + size + 4;
  }
  return Buffer.concat(chunks);
}

/** The body as its sender meant it. Undefined when it cannot be decompressed. */
export function plainBody(content: Content): Buffer | undefined {
  const body = unframedBody(content) ?? Buffer.alloc(0);
  const encoding = body.length > 0 && encodingOf(CONTENT_ENCODING.exec(content.headers)?.[1]);
  try {
    return encoding ? decompress(body, encoding, MAX_PLAIN_BYTES) : body;
  } catch {
    return undefined;
  }
}

/** The reverse of `plainBody`. */
export function withPlainBody<T extends Content>(content: T, plain: Buffer): T {
  const encoding = encodingOf(CONTENT_ENCODING.exec(content.headers)?.[1]);
  const bytes = encoding ? compress(plain, encoding) : plain;
  const headers = content.headers.replace(/^(content-length: )\d+/im, `$1${bytes.length}`);
  if (content.form !== 'chunked') return { ...content, headers, body: bytes };
  const framed = [Buffer.from(`${bytes.length.toString(16)}\r\n`), bytes, Buffer.from('\r\n0\r\n\r\n')];
  return { ...content, headers, body: Buffer.concat(framed) };
}

export function charsetOf(content: Content): string | undefined {
  return parameterOf(headerOf(content, 'content-type'), 'charset');
}

export function bodyText(content: Content, plain: Buffer): string {
  try {
    return decodeText(plain, charsetOf(content));
  } catch {
    return plain.toString();
  }
}

type BodyKind = Exclude<PayloadKind, 'soap11' | 'soap12'>;

/** Goes by the first character before the label, since JSON and XML often travel under another one. */
export function bodyKind(content: Content, plain: Buffer): BodyKind {
  const mediaType = mediaTypeOf(headerOf(content, 'content-type') ?? '');
  if (mediaType.startsWith('multipart/')) return 'multipart';
  const first = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*(.)/.exec(plain.toString('latin1', 0, 1024))?.[1];
  if (first === '{' || first === '[') return 'json';
  if (first === '<' && mediaType !== 'text/html') return 'xml';
  const kind = kindOf(mediaType);
  return kind === 'soap11' || kind === 'soap12' ? 'xml' : kind;
}

export interface UrlParts {
  /** Such as `http://host:80`; empty for a bare path. */
  readonly origin: string;
  readonly path: string;
  /** Without the question mark; undefined when there is none. */
  readonly query: string | undefined;
}

/** Unlike `new URL`, it changes no character. */
export function splitUrl(url: string): UrlParts {
  const [, origin = '', path = '', query] = /^([a-z][a-z0-9+.:-]*:\/\/[^/?]*)?([^?]*)(?:\?(.*))?$/is.exec(url)!;
  return { origin, path, query };
}

export function joinUrl({ origin, path, query }: UrlParts): string {
  return query === undefined ? origin + path : `${origin}${path}?${query}`;
}
