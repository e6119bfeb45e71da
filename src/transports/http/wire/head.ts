import { isToken, listsWord, ProtocolError } from './syntax.ts';

/** Values of `Head.length` for bodies whose size is not stated. */
export const CHUNKED = -1;
export const UNTIL_CLOSE = -2;

export interface Head {
  /** Names and values in turn, as they came, one character a byte. */
  readonly headers: string[];
  readonly http10: boolean;
  readonly keepAlive: boolean;
  /** The value of `Connection`. */
  readonly connection: string | undefined;
  /** The size of the body that follows, `CHUNKED` or `UNTIL_CLOSE`. */
  readonly length: number;
}

export interface RequestHead extends Head {
  readonly method: string;
  readonly target: string;
  readonly expectsContinue: boolean;
}

export interface ResponseHead extends Head {
  readonly status: number;
  readonly reason: string;
  /** The value of `Keep-Alive`, which may say how long the server keeps an idle connection. */
  readonly keepAliveHint: string | undefined;
}

const REQUEST_LINE = /^([!#$%&'*+.^_`|~0-9A-Za-z-]+) ([^ \t]+) HTTP\/(\d\.\d)$/;
const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: (.*))?$/;
const ABSOLUTE_TARGET = /^[a-z][a-z0-9+.-]*:\/\/[^/?#]/i;
const HOST = /^[\w.~%!$&'()*+,;=:[\]-]*$/;
const LENGTH = /^\d{1,15}$/;

/** The header lines of a head, with those that govern the connection picked out. */
class Fields {
  readonly headers: string[] = [];
  contentLength: string | undefined;
  transferEncoding: string | undefined;
  connection: string | undefined;
  keepAlive: string | undefined;
  expect: string | undefined;
  host: string | undefined;

  /** `text` holds no control character but tabs and the CRLF that ends each line: the parser has seen to that. */
  constructor(text: string, from: number) {
    for (let start = from; start < text.length; ) {
      const end = text.indexOf('\r', start);
      const colon = text.indexOf(':', start);
      if (colon < 0 || colon > end) throw new ProtocolError('a header line has no colon');
      const name = text.slice(start, colon);
      if (!isToken(name)) throw new ProtocolError('a header name is empty, or holds a space or a separator');
      const value = trimmed(text, colon + 1, end);
      this.headers.push(name, value);
      this.#note(name, value);
      start = end + 2;
    }
  }

  #note(name: string, value: string): void {
    const size = name.length;
    if (size !== 4 && size !== 6 && size !== 10 && size !== 14 && size !== 17) return;
    switch (name.toLowerCase()) {
      case 'host':
        this.host = joined(this.host, value);
        break;
      case 'content-length':
        this.contentLength = joined(this.contentLength, value);
        break;
      case 'transfer-encoding':
        this.transferEncoding = joined(this.transferEncoding, value);
        break;
      case 'connection':
        this.connection = joined(this.connection, value);
        break;
      case 'keep-alive':
        this.keepAlive = value;
        break;
      case 'expect':
        this.expect = joined(this.expect, value);
    }
  }

  keepsAlive(http10: boolean): boolean {
    if (this.connection === undefined) return !http10;
    return !listsWord(this.connection, 'close') && (!http10 || listsWord(this.connection, 'keep-alive'));
  }

  /** Refuses whatever two HTTP implementations could frame differently. */
  bodyLength(http10: boolean, unstated: number): number {
    const { contentLength, transferEncoding } = this;
    if (transferEncoding === undefined) {
      if (contentLength === undefined) return unstated;
      if (!LENGTH.test(contentLength)) throw new ProtocolError('Content-Length is not one whole number');
      return Number(contentLength);
    }
    if (contentLength !== undefined) throw new ProtocolError('both Content-Length and Transfer-Encoding are present');
    if (http10) throw new ProtocolError('HTTP/1.0 has no Transfer-Encoding');
    if (transferEncoding.toLowerCase() === 'chunked') return CHUNKED;
    const status = /^(?:(?:gzip|deflate|compress) *, *)+chunked$/i.test(transferEncoding) ? 501 : 400;
    throw new ProtocolError('the only Transfer-Encoding supported is "chunked"', status);
  }
}

function joined(earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}, ${value}`;
}

// String.trim would also take U+00A0, which here is a byte of the value.
function trimmed(text: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

/** `text` is a head without its final empty line. */
export function readRequestHead(text: string): RequestHead {
  const lineEnd = text.indexOf('\r');
  const line = REQUEST_LINE.exec(text.slice(0, lineEnd));
  if (line === null) throw new ProtocolError('the request line is not "METHOD target HTTP/1.1"');
  const method = line[1]!;
  const target = line[2]!;
  const http10 = line[3] === '1.0';
  if (!http10 && line[3] !== '1.1') throw new ProtocolError('only HTTP/1.0 and HTTP/1.1 are supported', 505);
  if (method === 'CONNECT') throw new ProtocolError('CONNECT is not supported', 501);
  if (target.charCodeAt(0) !== 47 && !ABSOLUTE_TARGET.test(target) && !(target === '*' && method === 'OPTIONS')) {
    throw new ProtocolError('the request target is neither a path nor an absolute URL');
  }
  const fields = new Fields(text, lineEnd + 2);
  if (fields.host === undefined ? !http10 : !HOST.test(fields.host)) {
    throw new ProtocolError('the request needs exactly one valid Host header');
  }
  const length = fields.bodyLength(http10, 0);
  const expectsContinue = !http10 && fields.expect !== undefined;
  if (expectsContinue && fields.expect?.toLowerCase() !== '100-continue') {
    throw new ProtocolError('the only expectation supported is "100-continue"', 417);
  }
  const keepAlive = fields.keepsAlive(http10);
  const { headers, connection } = fields;
  return { headers, http10, keepAlive, connection, length, method, target, expectsContinue };
}

export function statusHasBody(status: number): boolean {
  return status >= 200 && status !== 204 && status !== 304;
}

/** `text` is a head without its final empty line; `method` is that of the request which it answers. */
export function readResponseHead(text: string, method: string): ResponseHead {
  const lineEnd = text.indexOf('\r');
  const line = STATUS_LINE.exec(text.slice(0, lineEnd));
  if (line === null) throw new ProtocolError('the status line is not "HTTP/1.1 code reason"');
  const http10 = line[1] === '0';
  const status = Number(line[2]);
  if (status === 101) throw new ProtocolError('the server switched protocols unasked');
  const fields = new Fields(text, lineEnd + 2);
  const length = method !== 'HEAD' && statusHasBody(status) ? fields.bodyLength(http10, UNTIL_CLOSE) : 0;
  // A 204 that announces a body may well send it, and that must not be read as the next answer.
  const strayBody = status === 204 && (fields.transferEncoding !== undefined || Number(fields.contentLength) > 0);
  const keepAlive = length !== UNTIL_CLOSE && !strayBody && fields.keepsAlive(http10);
  const { headers, connection, keepAlive: keepAliveHint } = fields;
  return { headers, http10, keepAlive, connection, length, status, reason: line[3] ?? '', keepAliveHint };
}
