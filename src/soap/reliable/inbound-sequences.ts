import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { DurableValues, Eventually, Slot } from '../../engine/state.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import { decodeReply, encodeReply, type KeptReply } from './kept-reply.ts';
import { WINDOW } from './protocol.ts';
import { decodeRecord, encodeRecord } from './records.ts';

const REPLY_LIFETIME_MS = 600_000;
const LONGEST_ID = 100;
/** Of a sequence whose replies are reliable too, this many of the latest are on disk. */
const DURABLE_REPLIES = 2 * WINDOW;

export interface InboundRecord {
  readonly version: 1;
  /** Who created it, when the proxy knows its callers. */
  readonly owner: string;
  /** Messages 1 to this have been mediated. */
  readonly delivered: number;
  readonly isClosed: boolean;
  readonly usedAt: number;
  /** The AcksTo element, unless it is anonymous. */
  readonly acksTo?: string | undefined;
  /** The sequence that the source offered for the replies, and the highest number given in it. */
  readonly offer?: { readonly id: string; readonly last: number } | undefined;
}

/** What one proxy has in the state store of the sequences that lead to it. */
export class InboundSequences {
  readonly #name: string;
  readonly #runtime: Runtime;
  #sweptAt = Number.NEGATIVE_INFINITY;

  constructor(service: string, runtime: Runtime) {
    this.#name = `wsrm ${service}`;
    this.#runtime = runtime;
  }

  get #records(): DurableValues {
    return this.#runtime.state.values(this.#name);
  }

  /** With it, the caller alone may change the sequence. */
  claim(id: string): Eventually<Slot | undefined> {
    return this.#runtime.state.takeSlot(`${this.#name} ${id}`, 1);
  }

  async find(id: string): Promise<InboundRecord | undefined> {
    const record = decodeRecord<InboundRecord>(id.length < LONGEST_ID ? await this.#records.get(id) : undefined);
    const { sequenceLifetime } = this.#runtime.settings.section(soapSection);
    return record && Date.now() - record.usedAt < sequenceLifetime ? record : undefined;
  }

  write(id: string, record: InboundRecord): Promise<void> {
    const stamped: InboundRecord = { ...record, usedAt: Date.now() };
    return this.#records.set(id, encodeRecord(stamped));
  }

  async delete(id: string): Promise<void> {
    const replies = this.#repliesOf(id);
    await Promise.all((await replies.keys()).map((key) => replies.delete(key)));
    await this.#records.delete(id);
  }

  /** Deletes the idle ones with their replies: once in a lifetime, and whenever there is no room. */
  async hasRoom(): Promise<boolean> {
    const { maxSequences, sequenceLifetime } = this.#runtime.settings.section(soapSection);
    const ids = await this.#records.keys();
    let count = ids.length;
    if (count < maxSequences && performance.now() - this.#sweptAt < sequenceLifetime) return true;
    this.#sweptAt = performance.now();
    for (const id of ids) {
      if (await this.find(id)) continue;
      await this.delete(id);
      count--;
    }
    return count < maxSequences;
  }

  async keepReply(id: string, { offer, delivered }: InboundRecord, reply: FlowMessage): Promise<void> {
    const bytes = encodeReply(reply, delivered);
    await this.#runtime.state.cache(this.#name).set(`${id} ${delivered}`, bytes, REPLY_LIFETIME_MS);
    if (offer) await this.#repliesOf(id).set(String(delivered % DURABLE_REPLIES), bytes);
  }

  async replyTo(id: string, number: number): Promise<KeptReply | undefined> {
    const cached = await this.#runtime.state.cache(this.#name).get(`${id} ${number}`);
    const bytes = cached ?? (await this.#repliesOf(id).get(String(number % DURABLE_REPLIES)));
    const reply = bytes && decodeReply(bytes);
    return cached || reply?.number === number ? reply : undefined;
  }

  #repliesOf(id: string): DurableValues {
    return this.#runtime.state.values(`wsrm-replies ${id}`);
  }
}
