import type { Dialect, Dictionary, Layout } from './dictionary.ts';
import { checksumOf } from './encode.ts';
import { type Field, type Fields, type FixMessage, field, fieldNumber, fieldValue } from './message.ts';
import { Reason, type Rejection } from './rejection.ts';
import { SOH, Tag } from './tags.ts';

/** Bytes that are no message. The protocol has them ignored, so that the gap they leave is asked for again. */
export class GarbledError extends Error {}

export interface DecodedMessage extends FixMessage {
  readonly text: string;
  /** The dictionary of the body. Without one, groups are unknown and only the order of the fields preserves them. */
  readonly dictionary: Dictionary | undefined;
  /** The first field that stood in the wrong place. */
  readonly misplaced: Rejection | undefined;
}

const EQUALS = 61;
const MINUS = 45;
const ZERO = 48;
const LONGEST_TAG = 9;

/** Splits a framed message into fields, in the order of the wire. */
export function splitFields(text: string, dataTags: ReadonlyMap<number, number>): Field[] {
  const fields: Field[] = [];
  for (let at = 0; at < text.length; ) {
    // A negative tag is well formed, and earns a Reject.
    const sign = text.charCodeAt(at) === MINUS ? -1 : 1;
    const start = sign < 0 ? ++at : at;
    let tag = 0;
    for (let digit = text.charCodeAt(at) - ZERO; digit >= 0 && digit <= 9; digit = text.charCodeAt(++at) - ZERO) {
      tag = tag * 10 + digit;
    }
    if (at === start || at - start > LONGEST_TAG || text.charCodeAt(at++) !== EQUALS) {
      throw new GarbledError(`the tag at byte ${start} is not a number`);
    }
    const lengthTag = dataTags.get(tag);
    const end = lengthTag === undefined ? text.indexOf(SOH, at) : endOfData(text, at, fields, lengthTag);
    if (end < 0) throw new GarbledError(`tag ${tag} does not end where it should`);
    fields.push({ tag: sign * tag, value: text.slice(at, end), entries: undefined });
    at = end + 1;
  }
  return fields;
}

function endOfData(text: string, start: number, earlier: Fields, lengthTag: number): number {
  // The length belongs right before its data, but some engines put a few fields between.
  const length = fieldNumber(earlier.slice(-8).reverse(), lengthTag);
  if (length === undefined) return text.indexOf(SOH, start);
  return text[start + length] === SOH ? start + length : -1;
}

/** Gives a flat list of fields its header, body, trailer and groups. Never reorders within one of those. */
class Assembler {
  readonly #fields: Fields;
  readonly #dialect: Dialect;
  readonly #enclosing: Layout[] = [];
  #at = 0;
  #misplaced: Rejection | undefined;

  constructor(fields: Fields, dialect: Dialect) {
    this.#fields = fields;
    this.#dialect = dialect;
  }

  assemble(text: string, defaultApplVerId: string | undefined): DecodedMessage {
    const fields = this.#fields;
    const dialect = this.#dialect;
    const type = fields[2]!.value;
    const header: Field[] = [];
    const body: Field[] = [];
    const trailer: Field[] = [];
    while (this.#at < fields.length - 1 && dialect.header.members.has(fields[this.#at]!.tag)) {
      header.push(this.#take(dialect.header));
    }
    const dictionary = dialect.dictionaryFor(type, fieldValue(header, Tag.ApplVerID) ?? defaultApplVerId);
    const layout = dictionary?.body(type);
    while (this.#at < fields.length) {
      const { tag } = fields[this.#at]!;
      const isBody = layout?.members.has(tag);
      if (!isBody && dialect.trailer.members.has(tag)) {
        trailer.push(this.#take(dialect.trailer));
      } else if (!isBody && dialect.header.members.has(tag)) {
        this.#misplaced ??= { reason: Reason.outOfOrder, tag };
        header.push(this.#take(dialect.header));
      } else {
        if (trailer.length > 0) this.#misplaced ??= { reason: Reason.outOfOrder, tag };
        body.push(this.#take(layout));
      }
    }
    return { type, header, body, trailer, text, dictionary, misplaced: this.#misplaced };
  }

  #take(layout: Layout | undefined): Field {
    const next = this.#fields[this.#at++]!;
    const group = layout?.members.get(next.tag);
    if (!layout || !group) return next;
    this.#enclosing.push(layout);
    const entries = this.#takeEntries(group, Number(next.value));
    this.#enclosing.pop();
    return field(next.tag, next.value, entries);
  }

  #takeEntries(group: Layout, count: number): Fields[] {
    const entries: Field[][] = [];
    for (;;) {
      const { tag } = this.#fields[this.#at]!;
      if (tag === Tag.CheckSum) return entries;
      const entry = entries.at(-1);
      if (!group.members.has(tag)) {
        if (!entry || !this.#takeStrangers(group, entries, count)) return entries;
      } else if (entry && tag !== group.delimiter) {
        if (this.#isOutside(tag) && fieldValue(entry, tag) !== undefined) return entries;
        entry.push(this.#take(group));
      } else {
        if (entries.length >= count && this.#isOutside(tag)) return entries;
        entries.push([this.#take(group)]);
      }
    }
  }

  /** Tags that the dictionary does not place, such as user-defined ones, belong to an entry when the group goes on. */
  #takeStrangers(group: Layout, entries: Field[][], count: number): boolean {
    // What follows a group of the header is the body.
    if (this.#enclosing[0] === this.#dialect.header) return false;
    const fields = this.#fields;
    let end = this.#at;
    while (!group.members.has(fields[end]!.tag) && !this.#isOutside(fields[end]!.tag)) end++;
    if (end === this.#at) return false;
    const following = fields[end]!.tag;
    const goesOn = group.members.has(following) && (following !== group.delimiter || entries.length < count);
    const earlier = new Set(!goesOn && entries.length > 1 ? entries[0]!.map(({ tag }) => tag) : []);
    while (this.#at < end && (goesOn || earlier.has(fields[this.#at]!.tag))) entries.at(-1)!.push(fields[this.#at++]!);
    return goesOn;
  }

  #isOutside(tag: number): boolean {
    const { header, trailer } = this.#dialect;
    if (header.members.has(tag) || trailer.members.has(tag)) return true;
    return this.#enclosing.some((layout) => layout.members.has(tag));
  }
}

/** Reads one framed message. Throws a GarbledError when its checksum or its fields cannot be trusted. */
export function decodeMessage(text: string, dialect: Dialect, defaultApplVerId?: string): DecodedMessage {
  const fields = splitFields(text, dialect.dataTags);
  const last = fields.at(-1);
  if (fields[2]?.tag !== Tag.MsgType) throw new GarbledError('the first three tags are not 8, 9 and 35');
  if (last?.tag !== Tag.CheckSum) throw new GarbledError('raw data runs over the CheckSum');
  const sum = checksumOf(text, text.length - '10=000'.length - 1);
  if (Number(last.value) !== sum) throw new GarbledError(`CheckSum is ${last.value}, but the bytes add up to ${sum}`);
  return new Assembler(fields, dialect).assemble(text, defaultApplVerId);
}
