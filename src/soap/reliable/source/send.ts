import { randomUUID } from 'node:crypto';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { Eventually, Slot, State } from '../../../engine/state.ts';
import { encodeStored, snapshotMessage } from '../../../engine/stored-message.ts';
import { ErrorCode, Fault } from '../../../message/fault.ts';
import type { Incoming } from '../../../message/message.ts';
import { pause } from '../../../platform/pause.ts';
import { incomingOf, noContent } from '../../envelopes.ts';
import type { Route, SourceRecord } from './ledger.ts';
import type { Link } from './link.ts';
import type { Identity } from './receipts.ts';
import type { Sequence } from './sequence.ts';
import { backOff, type Result, Transfer } from './transfer.ts';

export interface SendRequest {
  readonly message: FlowMessage;
  readonly route: Route;
  readonly identity: Identity | undefined;
  /** The sequence ends once it has arrived. */
  readonly isLast: boolean;
}

/** An entry's token, or the reply to a message that was delivered before. */
type Admission = string | { readonly reply: Incoming | undefined };

/** Whoever holds this sends the entry. It comes free when its process dies. */
export function claimEntry(state: State, token: string): Eventually<Slot | undefined> {
  return state.takeSlot(`wsrm-entry ${token}`, 1);
}

/** One flow's send: it puts the message on record, and ends when that has arrived or will not be sent again. */
export class Send {
  readonly #sequence: Sequence;
  readonly #link: Link;
  readonly #request: SendRequest;
  readonly #failureBefore: Sequence['lastFailure'];
  #claim: Slot | undefined;

  constructor(sequence: Sequence, link: Link, request: SendRequest) {
    this.#sequence = sequence;
    this.#link = link;
    this.#request = request;
    this.#failureBefore = sequence.lastFailure;
  }

  run(): Promise<Incoming> {
    return this.#sequence.window.run(async () => {
      try {
        const admission = await this.#sequence.entrance.run(() => this.#enter());
        const reply = typeof admission === 'string' ? await this.#deliver(admission) : admission.reply;
        return reply ?? noContent(202);
      } finally {
        this.#claim?.release();
      }
    });
  }

  /** Waits while the sequence before is being closed, which also settles whether this message arrived in it. */
  async #enter(): Promise<Admission> {
    const sequence = this.#sequence;
    const { pace, signal } = this.#link.parts;
    for (let failures = 0; ; ) {
      this.#keepOrder();
      const admission = await sequence.ledger.update((record) => this.#admit(record), this.#request.route);
      if (admission) return admission;
      try {
        await sequence.advance(this.#link);
      } catch (error) {
        if (++failures > pace.retransmissions || signal.aborted) throw this.#noteFailure(error);
        await pause(backOff(pace, failures), signal);
      }
    }
  }

  async #admit(record: SourceRecord): Promise<Admission | undefined> {
    const { ledger, receipts } = this.#sequence;
    const { message, route, identity, isLast } = this.#request;
    const { state } = message.flow.runtime;
    if (identity?.isRepeat) {
      const known = record.pending.find((entry) => entry.identity === identity.text && entry.fate !== 'abandoned');
      // Without the claim it is sent twice under one number, which does no harm.
      if (known) this.#claim = await claimEntry(state, known.token);
      const admission = known?.token ?? (await receipts.find(identity.text));
      if (admission) {
        message.host.log.info('This message was sent reliably before, and gets no new number', message.logFields);
        return admission;
      }
    } else if (identity) await receipts.forget(identity.text);
    if (record.opened && record.isComplete && record.pending.length === 0) record.opened.closingAt ??= Date.now();
    if (record.opened?.closingAt !== undefined) return undefined;
    const token = randomUUID();
    this.#claim = await claimEntry(state, token);
    await ledger.messages.set(token, encodeStored(snapshotMessage(message, Date.now())));
    record.pending.push({ token, identity: identity?.text, number: ++record.last });
    Object.assign(record, { route, isComplete: isLast, usedAt: Date.now() });
    return token;
  }

  async #deliver(token: string): Promise<Incoming | undefined> {
    const { message, identity } = this.#request;
    if (!message.isBlocking) message.flow.acceptIfForced(message);
    const result = await this.#transfer(token);
    if (result !== 'gone') return result.reply && incomingOf(result.reply);
    const receipt = identity && (await this.#sequence.receipts.find(identity.text));
    if (!receipt) throw Fault.sending(ErrorCode.protocolViolation, 'The reliable message was not acknowledged');
    return receipt.reply;
  }

  async #transfer(token: string): Promise<Result> {
    const link = this.#link;
    const transfer = new Transfer(this.#sequence, link, token, (...where) =>
      link.transmit(this.#request.message, ...where),
    );
    try {
      return await transfer.run((isInDoubt) => {
        this.#keepOrder();
        if (isInDoubt)
          throw Fault.sending(ErrorCode.protocolViolation, 'The destination lost the sequence of the reliable message');
      });
    } catch (error) {
      // The entry stays, and the next start sends it.
      if (link.parts.signal.aborted) throw error;
      const result = await transfer.lastResort();
      if (result) return result;
      const fault = this.#noteFailure(error);
      await transfer.abandon();
      throw fault;
    }
  }

  #keepOrder(): void {
    const { lastFailure } = this.#sequence;
    if (lastFailure && lastFailure !== this.#failureBefore) throw lastFailure.fault;
  }

  #noteFailure(error: unknown): Fault {
    const fault = Fault.from(error);
    if (this.#sequence.lastFailure === this.#failureBefore) this.#sequence.lastFailure = { fault };
    return fault;
  }
}
