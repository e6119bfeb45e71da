import { sameBytes } from '../scan/bytes.ts';
import type { DocumentIndex } from '../scan/document-index.ts';
import { CONTENT, CONTENT_END, HAS_ATTRIBUTES, NAME_END, NEXT, RECORD_SIZE } from '../scan/records.ts';
import type { NodeTest } from './node-test.ts';
import type { Syntax } from './syntax.ts';

/** False only for an untouched element that cannot pass a predicate, so that it need not be built to be tested. */
export type Sieve = (index: DocumentIndex, record: number) => boolean;

/** For `[@name = 'text']` and `[name = 'text']`, also as the first part of an `and`. */
export function sieveOf(predicate: Syntax): Sieve | undefined {
  if (predicate.kind !== 'binary') return undefined;
  const { operator, left, right } = predicate;
  if (operator === 'and') return sieveOf(left);
  if (operator !== '=') return undefined;
  const [path, literal] = left.kind === 'string' ? [right, left] : [left, right];
  if (literal.kind !== 'string' || path.kind !== 'path' || path.from !== 'context' || path.steps.length !== 1)
    return undefined;
  const { axis, test } = path.steps[0]!;
  if (test.kind !== 'name') return undefined;
  const bytes = Buffer.from(literal.value);
  if (axis === 'child') return (index, record) => mayHaveChild(index, record, bytes);
  // A space in a value may have been written as a tab or a line end.
  if (axis !== 'attribute' || literal.value.includes(' ')) return undefined;
  return (index, record) => mayHaveAttribute(index, record, bytes);
}

/** For an element that must have a child or an attribute which passes a test. */
export function holderSieve(test: NodeTest): Sieve | undefined {
  if (test.kind === 'attribute') return (index, record) => index.has(record, HAS_ATTRIBUTES);
  if (test.kind !== 'element') return undefined;
  return (index, record) => {
    const { records } = index;
    for (let child = record + RECORD_SIZE; child < records[record + NEXT]!; child = records[child + NEXT]!) {
      if (test.matchesRecord(index, child)) return true;
    }
    return false;
  };
}

function mayHaveChild(index: DocumentIndex, record: number, text: Buffer): boolean {
  const { records, bytes } = index;
  for (let child = record + RECORD_SIZE; child < records[record + NEXT]!; child += RECORD_SIZE) {
    if (!index.isPlainLeaf(child)) return true;
    const start = records[child + CONTENT]!;
    if (records[child + CONTENT_END]! - start === text.length && sameBytes(bytes, start, text, 0, text.length))
      return true;
  }
  return false;
}

/** The start tag holds the text between quotes, or a reference that might stand for a part of it. */
function mayHaveAttribute({ records, bytes }: DocumentIndex, record: number, text: Buffer): boolean {
  const end = records[record + CONTENT]!;
  for (let at = records[record + NAME_END]!; at < end; at++) {
    const byte = bytes[at];
    if (byte === 0x26) return true;
    const after = at + 1 + text.length;
    if ((byte === 0x22 || byte === 0x27) && after < end && bytes[after] === byte) {
      if (sameBytes(bytes, at + 1, text, 0, text.length)) return true;
    }
  }
  return false;
}
