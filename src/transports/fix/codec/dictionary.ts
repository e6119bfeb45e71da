import { HEADER_TAGS, HOP_COUNT_TAG, HOP_TAGS, isAdminType, STANDARD_DATA_TAGS, Tag, TRAILER_TAGS } from './tags.ts';

export interface FieldRule {
  readonly hasFormat: ((value: string) => boolean) | undefined;
  readonly isAllowed: ((value: string) => boolean) | undefined;
}

/** What a header, a trailer, a message body or a group entry may hold. */
export interface Layout {
  /** Each tag, with the layout of its entries if it counts a group. */
  readonly members: ReadonlyMap<number, Layout | undefined>;
  /** Ascending. */
  readonly required: readonly number[];
  /** The tag that opens each entry of a group. */
  readonly delimiter: number | undefined;
}

export interface Dictionary {
  readonly fields: ReadonlyMap<number, FieldRule>;
  /** Raw data fields, each with the tag that gives its length. */
  readonly dataTags: ReadonlyMap<number, number>;
  readonly header: Layout;
  readonly trailer: Layout;
  body(type: string): Layout | undefined;
}

function plainLayout(tags: readonly number[], required: readonly number[] = []): Layout {
  return { members: new Map(tags.map((tag) => [tag, undefined])), required, delimiter: tags[0] };
}

function joinLayouts(base: Layout, own: Layout | undefined): Layout {
  const required = [...new Set([...base.required, ...(own?.required ?? [])])].sort((a, b) => a - b);
  return { members: new Map([...base.members, ...(own?.members ?? [])]), required, delimiter: undefined };
}

export const STANDARD_HEADER: Layout = joinLayouts(
  plainLayout(HEADER_TAGS, [Tag.MsgSeqNum, Tag.SenderCompID, Tag.SendingTime, Tag.TargetCompID]),
  { members: new Map([[HOP_COUNT_TAG, plainLayout(HOP_TAGS)]]), required: [], delimiter: undefined },
);

/** The dictionaries of one session. With none, only the header and trailer that all FIX versions share are known. */
export class Dialect {
  readonly transport: Dictionary | undefined;
  readonly header: Layout;
  readonly trailer: Layout;
  readonly dataTags: ReadonlyMap<number, number>;
  readonly #application: ((applVerId: string | undefined) => Dictionary | undefined) | undefined;

  /** `application` is for FIXT, where an ApplVerID, or else the session's default, picks the dictionary of a body. */
  constructor(transport?: Dictionary, application?: (applVerId: string | undefined) => Dictionary | undefined) {
    this.transport = transport;
    this.#application = application;
    this.header = joinLayouts(STANDARD_HEADER, transport?.header);
    this.trailer = joinLayouts(plainLayout(TRAILER_TAGS), transport?.trailer);
    this.dataTags = new Map([
      ...[...STANDARD_DATA_TAGS].filter(([tag]) => !transport?.fields.has(tag)),
      ...(transport?.dataTags ?? []),
      ...(application?.(undefined)?.dataTags ?? []),
    ]);
  }

  dictionaryFor(type: string, applVerId: string | undefined): Dictionary | undefined {
    return this.#application && !isAdminType(type) ? this.#application(applVerId) : this.transport;
  }
}
