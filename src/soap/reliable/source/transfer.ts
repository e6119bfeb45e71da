import type { FlowMessage } from '../../../engine/flow-message.ts';
import { ErrorCode, Fault } from '../../../message/fault.ts';
import { pause } from '../../../platform/pause.ts';
import { hasEnvelope } from '../../envelopes.ts';
import { merged } from '../protocol.ts';
import { type Entry, type Opened, type Route, renumber } from './ledger.ts';
import { type Answer, type Link, type Pace, Refused } from './link.ts';
import { isOpen, type Sequence } from './sequence.ts';

const MOST_REPLY_RANGES = 64;
/** After this many answers with no acknowledgement at all, only closing the sequence will bring one. */
const MOST_SILENCES = 2;

export type Transmit = (route: Route, opened: Opened, entry: Entry) => Promise<Answer>;

/** `gone`: somebody else has seen it through, or given it up. */
export type Result = 'gone' | { readonly reply: FlowMessage | undefined };

export function backOff({ interval }: Pace, failures: number): number {
  return interval * 2 ** Math.min(Math.max(failures - 1, 0), 4);
}

/** One entry's way to its destination. */
export class Transfer {
  /** The sequence in which it was last sent. */
  sentIn: string | undefined;
  readonly #sequence: Sequence;
  readonly #link: Link;
  readonly #token: string;
  readonly #transmit: Transmit;
  /** The latest that the destination took without a fault. */
  #answer: Answer | undefined;
  /** A copy may have arrived in that sequence. */
  #mayHaveArrived = false;
  #silences = 0;

  constructor(sequence: Sequence, link: Link, token: string, transmit: Transmit) {
    this.#sequence = sequence;
    this.#link = link;
    this.#token = token;
    this.#transmit = transmit;
  }

  /** Sends until it has arrived. Throws when the retransmissions run out, or what `check` throws before an attempt. */
  async run(check: (isInDoubt: boolean) => void): Promise<Result> {
    const sequence = this.#sequence;
    const { pace, signal } = this.#link.parts;
    for (let failures = 0; ; ) {
      if (signal.aborted) throw new Fault('The server stopped before the reliable message was acknowledged');
      const record = await sequence.ledger.read();
      const entry = record?.pending.find(({ token }) => token === this.#token);
      if (!record || !entry || entry.fate === 'abandoned') return 'gone';
      if (entry.fate) return this.#settle(entry, undefined);
      const opened = isOpen(record) ? record.opened : undefined;
      // When another's answer has acknowledged it, a copy is still sent, for the reply that was lost.
      const hasArrived = (): boolean => opened !== undefined && sequence.isAcknowledged(opened, entry.number);
      if (!hasArrived()) check(entry.isInDoubt === true && this.#mayHaveArrived && this.sentIn !== record.opened?.id);
      // A message that waits for an earlier one is not the one that fails.
      const counts = !opened || record.pending.find(({ fate }) => !fate) === entry;
      let cause = Fault.sending(ErrorCode.protocolViolation, 'The reliable message was not acknowledged');
      try {
        if (!opened) {
          await sequence.advance(this.#link);
          continue;
        }
        if (await this.#attempt(record.route, opened, entry, counts)) return await this.#settle(entry, opened);
      } catch (error) {
        cause = Fault.from(error);
        if (!cause.options.sending || cause.options.detail?.includes('CreateSequenceRefused')) throw cause;
      }
      if (counts && ++failures > pace.retransmissions) {
        if (hasArrived()) return this.#settle(entry, opened);
        throw cause;
      }
      await pause(backOff(pace, failures), signal);
    }
  }

  /** Closes the sequence, whose final acknowledgement may yet show that it has arrived. */
  async lastResort(): Promise<Result | undefined> {
    const sequence = this.#sequence;
    if (this.sentIn === undefined) return undefined;
    const { opened } = (await sequence.ledger.read()) ?? {};
    if (opened?.id === this.sentIn) {
      await sequence.stop(opened.id);
      await sequence.advance(this.#link).catch(() => {});
    }
    const entry = (await sequence.ledger.read())?.pending.find(({ token }) => token === this.#token);
    return entry?.fate === 'delivered' ? this.#settle(entry, undefined) : undefined;
  }

  /** It will not be sent again. Nothing after a gap can be delivered in order, so its sequence ends. */
  async abandon(): Promise<void> {
    await this.#sequence.ledger.update((record) => {
      const entry = record.pending.find(({ token }) => token === this.#token);
      if (!entry || entry.fate) return;
      entry.fate = 'abandoned';
      if (record.opened) record.opened.closingAt ??= Date.now();
      else renumber(record);
    });
  }

  /** Whether it has arrived. */
  async #attempt(route: Route, opened: Opened, entry: Entry, isFirst: boolean): Promise<boolean> {
    const sequence = this.#sequence;
    const mayHaveArrived = this.#mayHaveArrived && this.sentIn === opened.id;
    this.sentIn = opened.id;
    this.#mayHaveArrived = true;
    const answer = await this.#transmit(route, opened, entry);
    const { reply, acknowledged, refusal } = answer;
    sequence.hear(opened, acknowledged);
    if (refusal?.endsSequence) {
      this.#mayHaveArrived = mayHaveArrived;
      await sequence.stop(opened.id);
      throw refusal;
    }
    // A fault is the service's reply only if it comes with the message's acknowledgement.
    if (refusal && !(acknowledged && sequence.isAcknowledged(opened, entry.number))) throw refusal;
    this.#answer = answer;
    const isServicesReply = hasEnvelope(reply) && reply.content !== undefined && !reply.payload.isWrapped;
    if (isServicesReply || sequence.isAcknowledged(opened, entry.number)) return true;
    if (acknowledged) return false;
    const asked = await this.#link.askForAcknowledgement(route, opened).catch((error: unknown) => {
      if (!(error instanceof Refused)) throw error;
    });
    sequence.hear(opened, asked ?? undefined);
    if (!asked && isFirst && ++this.#silences >= MOST_SILENCES) await sequence.stop(opened.id);
    return sequence.isAcknowledged(opened, entry.number);
  }

  /** It has arrived whether or not this gets on record. If not, it is sent again under the same number. */
  async #settle({ identity }: Entry, opened: Opened | undefined): Promise<Result> {
    const { ledger, receipts } = this.#sequence;
    const { reply, refusal, replyNumber } = this.#answer ?? {};
    try {
      // Whoever tries again after the service's own fault means a new attempt.
      if (identity && !refusal) await receipts.keep(identity, reply);
      await ledger.update((record) => {
        record.pending = record.pending.filter(({ token }) => token !== this.#token);
        record.usedAt = Date.now();
        const current = record.opened;
        if (replyNumber && current && current.id === opened?.id)
          current.replies = merged([...current.replies, [replyNumber, replyNumber]]).slice(-MOST_REPLY_RANGES);
      });
    } catch (error) {
      this.#link.parts.runtime.log.warn(`An acknowledgement was not recorded: ${Fault.from(error).message}`);
    }
    return { reply };
  }
}
