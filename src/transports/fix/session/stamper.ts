import { encodeMessage, frameFields } from '../codec/encode.ts';
import { type Field, type Fields, type FixMessage, field, sortFields } from '../codec/message.ts';
import { SOH, Tag } from '../codec/tags.ts';
import { formatTimestamp } from '../codec/timestamp.ts';
import type { StoredMessage } from '../stores/store.ts';
import { gapFill } from './admin-messages.ts';
import type { SessionSettings } from './settings.ts';

/** These describe one hop. What a message brings along of them is dropped. */
const HOP_BY_HOP_TAGS = [
  Tag.BeginString,
  Tag.BodyLength,
  Tag.MsgSeqNum,
  Tag.MsgType,
  Tag.PossDupFlag,
  Tag.SendingTime,
  Tag.OrigSendingTime,
  Tag.LastMsgSeqNumProcessed,
];

/** A message as `stamp` wrote it, cut where tags 43, 52 and 122 belong. */
const STAMPED =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: the field separator
  /^8=[^\x01]+\x019=\d+\x01(.*?\x0134=\d+\x01)(.*?\x01)52=([^\x01]+)\x01((?:(?:56|57|97|115|116)=[^\x01]*\x01)*)/s;

/** Gives messages the header of one session, and encodes them. */
export class Stamper {
  readonly #settings: SessionSettings;
  readonly #sender: Field;
  readonly #target: Field;
  readonly #subIds: Fields;
  readonly #ownTags: ReadonlySet<number>;

  constructor(settings: SessionSettings) {
    const { id } = settings;
    this.#settings = settings;
    this.#sender = field(Tag.SenderCompID, id.SenderCompID);
    this.#target = field(Tag.TargetCompID, id.TargetCompID);
    this.#subIds = [
      field(Tag.SenderSubID, id.SenderSubID),
      field(Tag.TargetSubID, id.TargetSubID),
      field(Tag.SenderLocationID, id.SenderLocationID),
      field(Tag.TargetLocationID, id.TargetLocationID),
    ].filter(({ value }) => value !== '');
    const identity = [this.#sender, this.#target, ...this.#subIds];
    this.#ownTags = new Set([...HOP_BY_HOP_TAGS, ...identity.map(({ tag }) => tag)]);
  }

  stamp({ type, header, body, trailer }: FixMessage, seqNum: number): string {
    const { id, dialect } = this.#settings;
    const fields = [field(Tag.MsgSeqNum, seqNum), this.#sender, field(Tag.SendingTime, this.#now()), this.#target];
    for (const each of this.#subIds) fields.push(each);
    for (const each of header) if (!this.#ownTags.has(each.tag)) fields.push(each);

    return encodeMessage(id.BeginString, {
      type,
      header: fields.length > 4 ? sortFields(fields, dialect.dataTags) : fields,
      body,
      trailer: trailer.filter(({ tag }) => tag !== Tag.CheckSum),
    });
  }

  /** The answer to a ResendRequest, a page at a time: each stored message again, and gap fills for the rest. */
  async *resend(pages: AsyncIterable<readonly StoredMessage[]>, first: number, last: number): AsyncIterable<string[]> {
    let next = first;
    const fillUpTo = (seqNum: number): string[] =>
      seqNum > next ? [this.#repeat(this.stamp(gapFill(seqNum), next))] : [];
    for await (const page of pages) {
      yield page.flatMap(({ seqNum, text }) => {
        const fill = fillUpTo(seqNum);
        next = seqNum + 1;
        return [...fill, this.#repeat(text)];
      });
    }
    yield fillUpTo(last + 1);
  }

  /** Marks a message PossDup. Its body is not read, so it goes as it went the first time, whatever the dictionary is now. */
  #repeat(text: string): string {
    const [head, upToSeqNum, sender, firstSentAt, target] = STAMPED.exec(text) ?? [];
    if (head === undefined) throw new Error('the store holds a message that cannot be read');
    const header = `${upToSeqNum}43=Y${SOH}${sender}52=${this.#now()}${SOH}${target}122=${firstSentAt}${SOH}`;
    return frameFields(this.#settings.id.BeginString, header + text.slice(head.length, -`10=000${SOH}`.length));
  }

  #now(): string {
    return formatTimestamp(Date.now(), this.#settings.timestampDigits);
  }
}
