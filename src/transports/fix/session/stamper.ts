import { decodeMessage } from '../codec/decode.ts';
import { encodeMessage } from '../codec/encode.ts';
import { type Field, type Fields, type FixMessage, field, fieldValue, sortFields } from '../codec/message.ts';
import { Tag } from '../codec/tags.ts';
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

  /** With `firstSentAt`, the message is marked as a repeat of the one sent then. */
  stamp({ type, header, body, trailer }: FixMessage, seqNum: number, firstSentAt?: string): string {
    const { id, dialect } = this.#settings;
    const fields = [field(Tag.MsgSeqNum, seqNum), this.#sender, field(Tag.SendingTime, this.#now()), this.#target];
    for (const each of this.#subIds) fields.push(each);
    for (const each of header) if (!this.#ownTags.has(each.tag)) fields.push(each);
    if (firstSentAt !== undefined) fields.push(field(Tag.PossDupFlag, 'Y'), field(Tag.OrigSendingTime, firstSentAt));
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
      seqNum > next ? [this.stamp(gapFill(seqNum), next, this.#now())] : [];
    for await (const page of pages) {
      yield page.flatMap(({ seqNum, text }) => {
        const fill = fillUpTo(seqNum);
        const message = decodeMessage(text, this.#settings.dialect);
        next = seqNum + 1;
        return [...fill, this.stamp(message, seqNum, fieldValue(message.header, Tag.SendingTime))];
      });
    }
    yield fillUpTo(last + 1);
  }

  #now(): string {
    return formatTimestamp(Date.now(), this.#settings.timestampDigits);
  }
}
