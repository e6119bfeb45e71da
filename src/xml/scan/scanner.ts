import { isUtf8 } from 'node:buffer';
import { borrow } from '../../platform/block-pool.ts';
import { copyOfInts } from '../../platform/int-array.ts';
import { AttributeScanner } from './attribute-scanner.ts';
import { PLAIN_TEXT, SPACE, sameBytes, skipSpace } from './bytes.ts';
import { DocumentIndex } from './document-index.ts';
import { Lexer } from './lexer.ts';
import {
  CONTENT,
  CONTENT_END,
  FLAG_BITS,
  HAS_DECLARATIONS,
  INFO,
  LOCAL,
  NAME_END,
  NEEDS_DECODING,
  NEXT,
  PARENT,
  RECORD_SIZE,
  SELF_CLOSING,
  START,
} from './records.ts';

export interface ScanOptions {
  /** The offset after the XML declaration. */
  readonly start: number;
  readonly xml11: boolean;
  readonly maxDepth: number;
}

/** Most documents are indexed here and then copied out at their exact size. */
let scratch = new Int32Array(RECORD_SIZE * 8192);
const LARGEST_SCRATCH = RECORD_SIZE * 131_072;
/** Records of this length are worth giving up while their message waits. */
const LARGE_RECORDS = RECORD_SIZE * 1024;

/** Checks that UTF-8 bytes are a well-formed document, and notes where each element lies. Builds no node or string. */
export function scanDocument(bytes: Buffer, options: ScanOptions): DocumentIndex {
  const { start, xml11, maxDepth } = options;
  const lexer = new Lexer(bytes, xml11);
  const attributes = new AttributeScanner(lexer);
  const rootStart = skipMisc(lexer, start);
  if (rootStart >= bytes.length) lexer.fail(rootStart, 'the document has no root element');
  if (bytes[rootStart] !== 0x3c) lexer.unexpected(rootStart, 'the root element');
  if (rootStart >= lexer.end) lexer.unexpected(bytes.length, '">"');
  const records = scanElements(lexer, attributes, rootStart, maxDepth);
  const index = new DocumentIndex(bytes, records, attributes.namespaces, start, xml11);
  const end = skipMisc(lexer, index.end(0));
  if (end < bytes.length) {
    lexer.fail(end, bytes[end] === 0x3c ? 'there can be only one root element' : 'text cannot follow the root element');
  }
  if (!lexer.ascii && !isUtf8(bytes)) {
    lexer.fail(firstInvalidByte(bytes), 'these bytes are not UTF-8: name the charset that the document is in');
  }
  index.ascii = lexer.ascii;
  if (records.length >= LARGE_RECORDS) index.scanAgain = scanLater(bytes, options);
  return index;
}

function scanLater(bytes: Buffer, options: ScanOptions): () => Int32Array {
  return () => scanDocument(bytes, options).records;
}

function firstInvalidByte(bytes: Buffer): number {
  const repaired = Buffer.from(bytes.toString());
  return bytes.findIndex((byte, i) => byte !== repaired[i]);
}

/** Skips the space, comments and instructions around the root element. */
function skipMisc(lexer: Lexer, start: number): number {
  const { bytes } = lexer;
  let i = start;
  for (;;) {
    while (i < bytes.length && SPACE[bytes[i]!] === 1) i++;
    if (i >= lexer.end || bytes[i] !== 0x3c || (bytes[i + 1] !== 0x21 && bytes[i + 1] !== 0x3f)) return i;
    i = lexer.markup(i, false);
  }
}

// One loop with its state in locals: every byte of every parsed message goes through here.
function scanElements(lexer: Lexer, attributes: AttributeScanner, rootStart: number, maxDepth: number): Int32Array {
  const { bytes, end } = lexer;
  let records = scratch;
  let size = 0;
  let open = -1;
  let depth = 0;
  let i = rootStart;
  do {
    if (i >= end) failUnclosed(lexer, records, open);
    let byte = bytes[i]!;
    while (PLAIN_TEXT[byte] === 1) byte = bytes[++i]!;
    if (byte !== 0x3c) {
      if (byte === 0x26 || byte === 0x0d) records[open + INFO]! |= NEEDS_DECODING;
      i = scanUnusualText(lexer, i);
      continue;
    }
    byte = bytes[i + 1]!;
    if (byte === 0x2f) {
      if (open < 0) lexer.fail(i, 'this end tag has no start tag');
      const name = records[open + START]! + 1;
      const length = records[open + NAME_END]! - name;
      const after = i + 2 + length;
      if (after >= end || !sameBytes(bytes, name, bytes, i + 2, length)) failMismatch(lexer, records, open, i);
      const close = bytes[after] === 0x3e ? after : skipSpace(bytes, after);
      if (bytes[close] !== 0x3e) failMismatch(lexer, records, open, i);
      records[open + CONTENT_END] = i;
      records[open + NEXT] = size;
      if (records[open + INFO]! & HAS_DECLARATIONS) attributes.leave(open);
      open = records[open + PARENT]!;
      depth--;
      i = close + 1;
    } else if (byte === 0x21 || byte === 0x3f) {
      records[open + INFO]! |= NEEDS_DECODING;
      i = lexer.markup(i, true);
    } else {
      if (depth >= maxDepth) lexer.fail(i, `elements are nested more than ${maxDepth} deep (limits.nesting)`);
      if (size === records.length) records = grown(records, end / i);
      const record = size;
      const start = i;
      const nameEnd = lexer.name(start + 1);
      const local = lexer.localStart;
      let flags = 0;
      i = nameEnd;
      if (bytes[i] !== 0x3e) {
        i = attributes.scan(i, record);
        flags = attributes.flags;
        if (bytes[i] === 0x2f) {
          if (bytes[++i] !== 0x3e) lexer.unexpected(i, '">" after "/"');
          flags |= SELF_CLOSING;
        }
      }
      const namespace = local > start + 1 ? attributes.resolve(start + 1, local) : attributes.defaultNamespace;
      size += RECORD_SIZE;
      records[record + START] = start;
      records[record + LOCAL] = local;
      records[record + NAME_END] = nameEnd;
      records[record + CONTENT] = ++i;
      records[record + PARENT] = open;
      records[record + INFO] = (namespace << FLAG_BITS) | flags;
      if (flags & SELF_CLOSING) {
        records[record + CONTENT_END] = i;
        records[record + NEXT] = size;
        if (flags & HAS_DECLARATIONS) attributes.leave(record);
      } else {
        open = record;
        depth++;
      }
    }
  } while (open >= 0);
  if (records !== scratch) return records.subarray(0, size);
  return copyOfInts(records, size, size < LARGE_RECORDS ? Buffer.allocUnsafe : borrow);
}

function scanUnusualText(lexer: Lexer, at: number): number {
  const { bytes } = lexer;
  if (bytes[at] === 0x26) return lexer.reference(at);
  if (bytes[at] === 0x3e && bytes[at - 1] === 0x5d && bytes[at - 2] === 0x5d) {
    lexer.fail(at - 2, 'text cannot hold "]]>": write ]]&gt;');
  }
  return lexer.character(at);
}

/** `ratio` is the whole document's size to that of the part that filled the records. The rest is probably like it. */
function grown(records: Int32Array, ratio: number): Int32Array<ArrayBuffer> {
  const factor = Math.min(Math.max(ratio * 1.1, 1.25), 16);
  const larger = new Int32Array(Math.ceil((records.length * factor) / RECORD_SIZE) * RECORD_SIZE);
  larger.set(records);
  if (larger.length <= LARGEST_SCRATCH) scratch = larger;
  return larger;
}

function openName(lexer: Lexer, records: Int32Array, open: number): string {
  return lexer.excerpt(records[open + START]! + 1, records[open + NAME_END]!);
}

function failUnclosed(lexer: Lexer, records: Int32Array, open: number): never {
  lexer.fail(lexer.bytes.length, `the document ends before <${openName(lexer, records, open)}> is closed`);
}

function failMismatch(lexer: Lexer, records: Int32Array, open: number, at: number): never {
  const found = lexer.excerpt(at, lexer.bytes.indexOf(0x3e, at) + 1);
  lexer.fail(at, `expected </${openName(lexer, records, open)}>, but found ${JSON.stringify(found)}`);
}
