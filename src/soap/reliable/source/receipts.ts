import { createHash } from 'node:crypto';
import type { Flow } from '../../../engine/flow.ts';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { DurableValues, State } from '../../../engine/state.ts';
import type { Incoming } from '../../../message/message.ts';
import { writeXmlBytes } from '../../../xml/writer.ts';
import { decodeReply, encodeReply } from '../kept-reply.ts';
import { decodeRecord, encodeRecord } from '../records.ts';

/** By this long after a flow has ended well, its message has left the store or the broker. */
const GRACE_MS = 60_000;
/** For a message that is still to be handed over again, as by a processor that is switched off. */
const LIFETIME_MS = 7 * 86_400_000;
const MOST_RECEIPTS = 100_000;
const LONGEST_REPLY_BYTES = 256 * 1024;
const PRUNE_EVERY_MS = 600_000;
const DELETES_AT_ONCE = 500;

interface ReceiptRecord {
  readonly version: 1;
  readonly time: number;
  /** In base64. */
  readonly reply?: string | undefined;
}

export interface Identity {
  readonly text: string;
  readonly isRepeat: boolean;
}

/** Which messages of stores, brokers and files have been delivered, so that one that is handed over again is not. */
export class Receipts {
  readonly #records: DurableValues;
  readonly #sends = new WeakMap<Flow, Map<string, number>>();
  /** When the flow of each ended well, oldest first. */
  readonly #retired = new Map<string, { readonly time: number; readonly isReusable: boolean }>();
  #prunedAt = Number.NEGATIVE_INFINITY;

  constructor(state: State) {
    this.#records = state.values('wsrm-receipts');
  }

  /**
   * Names a send by its flow's origin and its place in that flow, since mediation may add a time or an id to its
   * content. The next attempt may take another path, so sends of another kind, and those after a fault, count apart.
   * The parts of a split may come in another order next time, so they go by their content: a part that is sent twice
   * is better than one that is taken for another.
   */
  identify(message: FlowMessage, target: string): Identity | undefined {
    const { flow, branch } = message;
    const { origin } = flow;
    if (!origin) return undefined;
    let place = JSON.stringify([
      target,
      message.action,
      message.content?.localName,
      message.properties.has('ERROR_CODE'),
    ]);
    if (branch) place += createHash('sha256').update(writeXmlBytes(message.body)).digest('base64url');
    const sends = this.#sends.get(flow) ?? new Map<string, number>();
    const ordinal = sends.get(place) ?? 0;
    this.#sends.set(flow, sends.set(place, ordinal + 1));
    const hash = createHash('sha256');
    for (const mark of [...origin.marks, place, ordinal])
      hash.update(typeof mark === 'object' ? mark : String(mark)).update('\0');
    const text = hash.digest('base64url');
    const wasRetired = this.#retired.delete(text);
    const isReusable = origin.isRepeat === undefined;
    flow.onEnd(() => flow.firstFault || this.#retired.set(text, { time: performance.now(), isReusable }));
    return { text, isRepeat: origin.isRepeat ?? !wasRetired };
  }

  /** Undefined unless it was delivered. */
  async find(identity: string): Promise<{ readonly reply: Incoming | undefined } | undefined> {
    const record = decodeRecord<ReceiptRecord>(await this.#records.get(identity));
    return record && { reply: record.reply ? decodeReply(Buffer.from(record.reply, 'base64')) : undefined };
  }

  async keep(identity: string, reply?: FlowMessage): Promise<void> {
    if (!reply && (await this.#records.get(identity))) return;
    const bytes = reply && encodeReply(reply, 0);
    const kept = bytes && bytes.length <= LONGEST_REPLY_BYTES ? bytes.toString('base64') : undefined;
    const record: ReceiptRecord = { version: 1, time: Date.now(), reply: kept };
    await this.#records.set(identity, encodeRecord(record));
  }

  /** For a new message with the marks of an earlier one, whose receipt would otherwise answer its second attempt. */
  async forget(identity: string): Promise<void> {
    if (await this.#records.get(identity)) await this.#records.delete(identity);
  }

  /** The next process could not tell a file that comes in again on purpose from one that a crash left. */
  forgetReusable(): Promise<void> {
    return this.#delete([...this.#retired].filter(([, { isReusable }]) => isReusable).map(([identity]) => identity));
  }

  /** Deletes those that nobody will ask for. */
  async prune(): Promise<void> {
    const now = performance.now();
    const spent: string[] = [];
    for (const [identity, { time }] of this.#retired) {
      if (now - time < GRACE_MS && this.#retired.size <= MOST_RECEIPTS) break;
      spent.push(identity);
      this.#retired.delete(identity);
    }
    await this.#delete(spent);
    if (now - this.#prunedAt < PRUNE_EVERY_MS) return;
    this.#prunedAt = now;
    const times: [identity: string, time: number][] = [];
    for (const identity of await this.#records.keys())
      times.push([identity, decodeRecord<ReceiptRecord>(await this.#records.get(identity))?.time ?? 0]);
    times.sort(([, a], [, b]) => b - a);
    const old = times.filter(([, time], index) => index >= MOST_RECEIPTS || Date.now() - time > LIFETIME_MS);
    await this.#delete(old.map(([identity]) => identity));
  }

  async #delete(identities: string[]): Promise<void> {
    while (identities.length)
      await Promise.all(identities.splice(0, DELETES_AT_ONCE).map((identity) => this.#records.delete(identity)));
  }
}
