import type { DecodedMessage } from '../codec/decode.ts';
import { type FixMessage, fieldNumber, fieldValue } from '../codec/message.ts';
import { Reason, type Rejection } from '../codec/rejection.ts';
import { isAdminType, MsgType, Tag } from '../codec/tags.ts';
import * as admin from './admin-messages.ts';
import { Gap } from './gap.ts';
import { checkOrigSendingTime } from './header-checks.ts';
import type { Host } from './host.ts';
import type { Journal } from './journal.ts';

/** What a sequencer needs of its conversation. */
interface Speaker {
  /** Logged on, and not logging out. */
  isActive(): boolean;
  decode(text: string): DecodedMessage;
  send(message: FixMessage): void;
  resend(first: number, last: number): void;
  reject(message: DecodedMessage, seqNum: number, rejection: Rejection): void;
  abandon(text: string): void;
}

/** A SequenceReset that is no gap fill holds whatever its own number is. */
export function isHardReset({ type, body }: FixMessage): boolean {
  return type === MsgType.SequenceReset && fieldValue(body, Tag.GapFillFlag) !== 'Y';
}

/** Takes one connection's messages in the order of their numbers: it has gaps filled, and passes over repeats. */
export class Sequencer {
  readonly #host: Host;
  readonly #journal: Journal;
  readonly #speaker: Speaker;
  #gap = new Gap();
  #isDraining = false;

  constructor(host: Host, speaker: Speaker) {
    this.#host = host;
    this.#journal = host.journal;
    this.#speaker = speaker;
  }

  /** Starts from a Logon's number. */
  begin(seqNum: number): void {
    this.#gap = new Gap();
    this.#countOrKeep(seqNum);
  }

  drain(): void {
    this.#isDraining = true;
  }

  /** Any valid message but a Logon or a Logout. */
  take(message: DecodedMessage, seqNum: number): void {
    const { type } = message;
    if (type === MsgType.ResendRequest) this.#onResendRequest(message, seqNum);
    else if (isHardReset(message)) this.#skipTo(message, seqNum);
    else if (seqNum > this.#journal.nextTarget) this.#onEarly(seqNum, message.text);
    else if (seqNum < this.#journal.nextTarget) this.#onRepeat(message, seqNum);
    else if (type === MsgType.SequenceReset) this.#skipTo(message, seqNum);
    else if (isAdminType(type)) this.#onNotice(message);
    else if (!this.#isDraining) this.#host.deliver(message, seqNum);
  }

  /** The message that came early and whose turn it now is, if there is one. */
  nextEarly(): string | undefined {
    while (!this.#gap.isEmpty && this.#speaker.isActive()) {
      const early = this.#gap.take(this.#journal.nextTarget);
      if (early !== null) return early;
      this.#journal.nextTarget++;
    }
    return undefined;
  }

  refuseAsTooLow(seqNum: number): void {
    this.#speaker.abandon(`MsgSeqNum too low, expecting ${this.#journal.nextTarget} but received ${seqNum}`);
  }

  count(seqNum: number | undefined): void {
    if (seqNum === this.#journal.nextTarget) this.#journal.nextTarget++;
  }

  /** For a message that has been acted on already. */
  #countOrKeep(seqNum: number): void {
    if (seqNum > this.#journal.nextTarget) this.#onEarly(seqNum, null);
    else this.count(seqNum);
  }

  #onNotice(message: DecodedMessage): void {
    this.#journal.nextTarget++;
    if (message.type === MsgType.TestRequest)
      this.#speaker.send(admin.heartbeat(fieldValue(message.body, Tag.TestReqID)));
    else if (message.type === MsgType.Reject) this.#host.rejected(message);
  }

  /** Answered whatever its own number is: if both sides waited for their gaps to close first, neither would. */
  #onResendRequest(message: DecodedMessage, seqNum: number): void {
    const first = fieldNumber(message.body, Tag.BeginSeqNo);
    const end = fieldNumber(message.body, Tag.EndSeqNo);
    if (first === undefined || end === undefined) {
      this.#rejectNumber(message, seqNum, first === undefined ? Tag.BeginSeqNo : Tag.EndSeqNo);
      return;
    }
    const isOpenEnded = end === 0 || end === admin.openEnd(this.#host.settings.id);
    const last = Math.min(isOpenEnded ? Infinity : end, this.#journal.nextSender - 1);
    if (first <= last) this.#speaker.resend(Math.max(first, 1), last);
    this.#countOrKeep(seqNum);
  }

  #skipTo(message: DecodedMessage, seqNum: number): void {
    const next = fieldNumber(message.body, Tag.NewSeqNo);
    if (next === undefined) {
      this.#rejectNumber(message, seqNum, Tag.NewSeqNo);
    } else if (next < this.#journal.nextTarget) {
      this.#speaker.reject(message, seqNum, { reason: Reason.outOfRange });
    } else if (!this.#isDraining || seqNum === this.#journal.nextTarget) {
      for (const text of this.#gap.takeBelow(next)) this.#rescue(text);
      this.#journal.nextTarget = Math.max(next, this.#journal.nextTarget);
    }
  }

  /** A peer that keeps no messages fills the gap up to its newest, over application messages that we already hold. */
  #rescue(text: string): void {
    const message = this.#speaker.decode(text);
    const seqNum = fieldNumber(message.header, Tag.MsgSeqNum)!;
    if (isAdminType(message.type) || seqNum < this.#journal.nextTarget || this.#isDraining) return;
    this.#journal.nextTarget = seqNum;
    this.#host.deliver(message, seqNum);
  }

  #onEarly(seqNum: number, text: string | null): void {
    if (this.#isDraining || !this.#speaker.isActive()) return;
    const expected = this.#journal.nextTarget;
    this.#gap.keep(seqNum, text);
    if (!this.#gap.needsRequest(expected, seqNum, Date.now())) return;
    this.#host.reporter.info(`MsgSeqNum too high, expecting ${expected} but received ${seqNum}; asking for a resend`);
    this.#speaker.send(admin.resendRequest(this.#host.settings.id, expected));
  }

  #onRepeat(message: DecodedMessage, seqNum: number): void {
    if (fieldValue(message.header, Tag.PossDupFlag) !== 'Y') {
      this.refuseAsTooLow(seqNum);
    } else if (message.type !== MsgType.SequenceReset) {
      const rejection = checkOrigSendingTime(message.header, this.#host.settings);
      if (rejection) this.#speaker.reject(message, seqNum, rejection);
    }
  }

  #rejectNumber(message: DecodedMessage, seqNum: number, tag: number): void {
    const reason = fieldValue(message.body, tag) === undefined ? Reason.missingTag : Reason.badFormat;
    this.#speaker.reject(message, seqNum, { reason, tag });
  }
}
