import { HeaderMap } from '../headers.ts';

export interface MimePart {
  readonly headers: HeaderMap;
  readonly content: Buffer;
}

/** Splits a multipart body that is already in memory. The streaming parsers on npm cannot answer synchronously. */
export function readParts(bytes: Buffer, boundary: string | undefined): MimePart[] {
  if (!boundary) throw new Error('the multipart Content-Type names no boundary');
  const parts: MimePart[] = [];
  let delimiter = findDelimiter(bytes, boundary, 0);
  while (delimiter && !delimiter.isLast) {
    const next = findDelimiter(bytes, boundary, delimiter.end);
    if (next) parts.push(readPart(bytes.subarray(delimiter.end, Math.max(next.start, delimiter.end))));
    delimiter = next;
  }
  if (!delimiter) throw new Error('the multipart body ends before its closing boundary');
  return parts;
}

interface Delimiter {
  readonly start: number;
  readonly end: number;
  readonly isLast: boolean;
}

function findDelimiter(bytes: Buffer, boundary: string, from: number): Delimiter | undefined {
  const mark = Buffer.from(`--${boundary}`);
  for (let at = bytes.indexOf(mark, from); at >= 0; at = bytes.indexOf(mark, at + 1)) {
    if (at > 0 && bytes[at - 1] !== 0x0a) continue;
    const after = at + mark.length;
    const tail = /^(?:--|[ \t]*\r?\n)/.exec(bytes.toString('latin1', after, after + 80))?.[0];
    if (tail === undefined) continue;
    return { start: at - (bytes[at - 2] === 0x0d ? 2 : 1), end: after + tail.length, isLast: tail === '--' };
  }
  return undefined;
}

function readPart(bytes: Buffer): MimePart {
  const headers = new HeaderMap();
  let start = 0;
  while (start < bytes.length) {
    const newline = bytes.indexOf(0x0a, start);
    const end = newline < 0 ? bytes.length : newline;
    const line = bytes.toString('utf8', start, end).trimEnd();
    start = end + 1;
    if (!line) break;
    const colon = line.indexOf(':');
    if (/^\s/.test(line) && headers.raw.length) headers.raw[headers.raw.length - 1] += line;
    else if (colon > 0) headers.append(line.slice(0, colon), line.slice(colon + 1).trim());
    else throw new Error('a part of the multipart body has a malformed header');
  }
  const content = bytes.subarray(start);
  const isBase64 = headers.get('Content-Transfer-Encoding')?.toLowerCase() === 'base64';
  return { headers, content: isBase64 ? Buffer.from(content.toString('latin1'), 'base64') : content };
}

export function writeParts(parts: readonly MimePart[], boundary: string): Buffer {
  const pieces = parts.flatMap(({ headers, content }) => {
    const lines = [...headers].map(([name, value]) => `${name}: ${value.replace(/[\r\n]/g, ' ')}\r\n`);
    return [Buffer.from(`--${boundary}\r\n${lines.join('')}\r\n`), content, Buffer.from('\r\n')];
  });
  return Buffer.concat([...pieces, Buffer.from(`--${boundary}--\r\n`)]);
}
