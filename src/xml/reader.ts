import { isUtf8 } from 'node:buffer';
import { errorText } from '../diagnostics/error-text.ts';
import type { Position } from '../diagnostics/problems.ts';
import {
  byteOrderMark,
  canonicalCharset,
  decodeText,
  decodeUserFile,
  repairedUtf8,
  wideCharsetOf,
} from '../platform/charset.ts';
import { errorAfter, XmlError } from './error.ts';
import { withoutDoctype } from './scan/doctype.ts';
import type { DocumentIndex } from './scan/document-index.ts';
import { START } from './scan/records.ts';
import { scanDocument } from './scan/scanner.ts';
import { documentOf, type XmlDocument, type XmlNode } from './tree.ts';

export { XmlError };

export interface ParseOptions {
  /** Such as a Content-Type's. A byte order mark wins over it, and it wins over the XML declaration. */
  readonly charset?: string | undefined;
  readonly maxDepth?: number | undefined;
  /** Accepts a DOCTYPE and expands its internal entities, within a bound. External ones are never read. */
  readonly allowDtd?: boolean | undefined;
}

const S = '[ \\t\\r\\n]';
const LATER_VERSION = new RegExp(`^<\\?xml${S}+version${S}*=${S}*["']1\\.(?!0["'])`);
const DECLARATION = new RegExp(
  `^<\\?xml${S}+version${S}*=${S}*(["'])(1\\.[0-9]+)\\1` +
    `(?:${S}+encoding${S}*=${S}*(["'])([A-Za-z][\\w.-]*)\\3)?` +
    `(?:${S}+standalone${S}*=${S}*(["'])(?:yes|no)\\5)?${S}*\\?>$`,
);

interface Declaration {
  readonly length: number;
  readonly xml11: boolean;
  readonly encoding: string | undefined;
}

const NO_DECLARATION: Declaration = { length: 0, xml11: false, encoding: undefined };

/**
 * Checks the whole input, but builds nodes only as they are touched. The tree keeps reading the given buffer,
 * which must not be changed afterwards.
 */
export function parseXml(input: Buffer | string, options: ParseOptions = {}): XmlDocument {
  const bytes = typeof input === 'string' ? encodeChecked(input) : toUtf8(input, options.charset);
  return documentOf(scan(bytes, options));
}

/** Reads a user's file, whose nodes then have positions. Bytes that should be UTF-8 and are not are windows-1252. */
export function parseXmlSource(bytes: Buffer, file: string): XmlDocument {
  const index = scan(toUtf8(bytes, undefined, true), { allowDtd: true });
  index.file = file;
  return documentOf(index);
}

/** The text of a user's file as `parseXmlSource` reads it, well-formed or not. */
export function decodeXmlSource(bytes: Buffer): string {
  try {
    return toUtf8(bytes, undefined, true).toString();
  } catch {
    return decodeUserFile(bytes);
  }
}

/** Where a node was read. One that was built, or has no place of its own, gets that of the nearest element above it. */
export function positionOf(node: XmlNode): Position {
  if (node.kind === 'attribute' && node.offset >= 0 && node.parent?.view) {
    return node.parent.view.index.position(node.offset);
  }
  if (node.kind === 'element' && node.view) {
    const { index } = node.view;
    return index.position(index.records[node.record + START]!);
  }
  if (node.parent) return positionOf(node.parent);
  return { file: (node.kind === 'document' && node.firstElement()?.view?.index.file) || '', line: 1, column: 1 };
}

function scan(input: Buffer, { allowDtd = false, maxDepth = 1000 }: ParseOptions): DocumentIndex {
  let bytes = input;
  let { length: start, xml11 } = readDeclaration(bytes);
  if (xml11 && isUtf8(bytes)) {
    bytes = Buffer.from(withXml11LineEnds(bytes.toString()));
    start = readDeclaration(bytes).length;
  }
  if (allowDtd && bytes.includes('<!DOCTYPE') && isUtf8(bytes)) bytes = Buffer.from(withoutDoctype(bytes.toString()));
  return scanDocument(bytes, { start, xml11, maxDepth });
}

function encodeChecked(text: string): Buffer {
  const bytes = Buffer.from(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  const broken = bytes.length === text.length ? -1 : text.search(/[\ud800-\udfff]/u);
  if (broken >= 0) throw errorAfter(text.slice(0, broken), 'half of a surrogate pair is not allowed in XML');
  return bytes;
}

function toUtf8(bytes: Buffer, given: string | undefined, repairs = false): Buffer {
  const mark = byteOrderMark(bytes);
  const body = mark ? bytes.subarray(mark.length) : bytes;
  let charset = mark?.charset ?? (given === undefined ? undefined : knownCharset(given));
  if (charset === undefined || charset === 'utf-16' || charset === 'utf-32') charset = wideCharsetOf(body) ?? charset;
  if (charset === undefined) {
    charset = knownCharset(readDeclaration(body).encoding);
    // The declaration was just read one byte to a character, so a claim of UTF-16 is left over from an earlier form.
    if (charset.startsWith('utf-')) charset = 'utf-8';
  }
  if (charset !== 'utf-8') return encodeChecked(decodeText(body, charset));
  return repairs ? repairedUtf8(bytes).subarray(mark?.length) : body;
}

function knownCharset(name: string | undefined): string {
  try {
    return canonicalCharset(name);
  } catch (error) {
    throw new XmlError(errorText(error), 1, 1);
  }
}

function readDeclaration(bytes: Buffer): Declaration {
  if (bytes.length < 6 || bytes[1] !== 0x3f || bytes[0] !== 0x3c) return NO_DECLARATION;
  const head = bytes.toString('latin1', 0, bytes.indexOf(0x3e) + 1);
  if (!/^<\?xml[ \t\r\n?]/.test(head)) return NO_DECLARATION;
  const xml11 = LATER_VERSION.test(head);
  // These are the bytes of XML 1.1's two further line ends.
  const match = DECLARATION.exec(xml11 ? head.replace(/\xc2\x85|\xe2\x80\xa8/g, ' ') : head);
  if (match) return { length: head.length, xml11: match[2] !== '1.0', encoding: match[4] };
  throw new XmlError('the XML declaration must have the form <?xml version="1.0" encoding="UTF-8"?>', 1, 1);
}

function withXml11LineEnds(text: string): string {
  const restricted = text.search(/[\x7f-\x84\x86-\x9f]/);
  if (restricted >= 0) throw errorAfter(text.slice(0, restricted), 'XML 1.1 allows this character only as a reference');
  return text.replace(/\r[\n\x85]?|[\x85\u2028]/g, '\n');
}
