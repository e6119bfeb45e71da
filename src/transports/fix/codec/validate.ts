import type { DecodedMessage } from './decode.ts';
import { type Dialect, type Dictionary, type Layout, STANDARD_HEADER } from './dictionary.ts';
import { type Field, type Fields, fieldValue } from './message.ts';
import { Reason, type Rejection } from './rejection.ts';

export interface Strictness {
  /** Without it, a dictionary serves only to find groups. */
  readonly dictionary: boolean;
  readonly fieldsOutOfOrder: boolean;
  readonly fieldsHaveValues: boolean;
  readonly userDefinedFields: boolean;
  readonly allowUnknownFields: boolean;
}

const FIRST_USER_DEFINED_TAG = 5000;

function findMissing(fields: Fields, layout: Layout | undefined): Rejection | undefined {
  if (!layout) return undefined;
  for (const tag of layout.required) {
    if (fieldValue(fields, tag) === undefined) return { reason: Reason.missingTag, tag };
  }
  return undefined;
}

function findRepeated(fields: Fields): Rejection | undefined {
  let ascending = 1;
  while (ascending < fields.length && fields[ascending - 1]!.tag < fields[ascending]!.tag) ascending++;
  if (ascending >= fields.length) return undefined;
  // A set costs more than comparing every pair of a header's few fields.
  const seen = fields.length > 24 ? new Set<number>() : undefined;
  for (let i = 0; i < fields.length; i++) {
    const { tag } = fields[i]!;
    if (seen ? seen.size === seen.add(tag).size : indexOfTag(fields, tag) < i)
      return { reason: Reason.repeatedTag, tag };
  }
  return undefined;
}

function indexOfTag(fields: Fields, tag: number): number {
  let index = 0;
  while (fields[index]!.tag !== tag) index++;
  return index;
}

/** Checks received messages against a session's dictionaries, in the order that QuickFIX does. */
export class Validator {
  readonly #dialect: Dialect;
  readonly #strictness: Strictness;

  constructor(dialect: Dialect, strictness: Strictness) {
    this.#dialect = dialect;
    this.#strictness = strictness;
  }

  check({ type, header, body, trailer, dictionary, misplaced }: DecodedMessage): Rejection | undefined {
    if (misplaced && this.#strictness.fieldsOutOfOrder) return misplaced;
    const dialect = this.#dialect;
    if (!this.#strictness.dictionary) return findMissing(header, STANDARD_HEADER);
    const layout = dictionary?.body(type);
    if (type === '' || (dictionary && !layout)) return { reason: Reason.invalidType };
    return (
      findMissing(header, dialect.header) ??
      findMissing(trailer, dialect.trailer) ??
      findMissing(body, layout) ??
      this.#checkFields(header, dialect.header, dialect.transport) ??
      this.#checkFields(trailer, dialect.trailer, dialect.transport) ??
      this.#checkFields(body, layout, dictionary)
    );
  }

  #checkFields(fields: Fields, layout: Layout | undefined, dictionary: Dictionary | undefined): Rejection | undefined {
    const repeated = layout && findRepeated(fields);
    if (repeated) return repeated;
    for (const each of fields) {
      const reason = this.#checkField(each, layout, dictionary);
      if (reason) return { reason, tag: each.tag };
      const inGroup = each.entries && this.#checkGroup(each, layout!.members.get(each.tag)!, dictionary);
      if (inGroup) return inGroup;
    }
    return undefined;
  }

  #checkField({ tag, value }: Field, layout?: Layout, dictionary?: Dictionary): Rejection['reason'] | undefined {
    const strictness = this.#strictness;
    if (value === '' && strictness.fieldsHaveValues) return Reason.emptyValue;
    if (tag <= 0) return Reason.invalidTag;
    if (!dictionary) return undefined;
    const rule = dictionary.fields.get(tag);
    if (rule && value !== '') {
      if (rule.hasFormat?.(value) === false) return Reason.badFormat;
      if (rule.isAllowed?.(value) === false) return Reason.outOfRange;
    }
    if (rule && layout?.members.has(tag)) return undefined;
    if (tag < FIRST_USER_DEFINED_TAG ? strictness.allowUnknownFields : !strictness.userDefinedFields) return undefined;
    return rule ? Reason.tagNotInMessage : Reason.invalidTag;
  }

  #checkGroup({ tag, value, entries = [] }: Field, group: Layout, dictionary?: Dictionary): Rejection | undefined {
    const first = entries[0]?.[0]?.tag;
    if (first !== undefined && first !== group.delimiter) return { reason: Reason.groupOrder, tag: first };
    if (Number(value) !== entries.length) return { reason: Reason.groupCount, tag };
    for (const entry of entries) {
      const rejection = findMissing(entry, group) ?? this.#checkFields(entry, group, dictionary);
      if (rejection) return rejection;
    }
    return undefined;
  }
}
