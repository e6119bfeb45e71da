import { setTimeout as sleep } from 'node:timers/promises';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { DurableValues, Slot } from '../../engine/state.ts';
import { decodeStored, encodeStored, restorePayload, snapshotMessage } from '../../engine/stored-message.ts';
import { isAnonymous } from '../../message/addressing.ts';
import { ensureHeader } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import { soapSection } from '../../settings/sections/soap.ts';
import type { XmlElement } from '../../xml/tree.ts';
import type { SoapCaller } from '../caller.ts';
import { ownEnvelope, Refusal } from '../envelopes.ts';
import { about, identifierIn, rm, WINDOW, WSRM } from './protocol.ts';

const TURN_WAIT_MS = 1000;
/** Another worker or node may have delivered the message that this one waits for. */
const POLL_MS = 250;
const REPLY_LIFETIME_MS = 600_000;
const ACKNOWLEDGEMENT = `${WSRM}/SequenceAcknowledgement`;

interface SequenceRecord {
  readonly version: 1;
  /** Who created it, when the proxy knows its callers. */
  readonly owner: string;
  /** Messages 1 to this have been mediated. */
  readonly delivered: number;
  readonly isClosed: boolean;
  readonly usedAt: number;
}

function refusal(localName: string, reason: string): Refusal {
  return new Refusal(reason, { prefix: 'wsrm', localName, namespace: WSRM });
}

function acknowledgementOf(id: string, { delivered, isClosed }: SequenceRecord): XmlElement {
  const range = delivered ? rm('AcknowledgementRange', { Lower: '1', Upper: String(delivered) }) : rm('None');
  return about('SequenceAcknowledgement', id, range, isClosed && rm('Final'));
}

/**
 * A proxy as an RM destination. A message is acknowledged only once it has been mediated, so one that comes early
 * need not be stored: it waits a moment for its turn, or is left for the source to send again.
 */
export class Destination {
  readonly isRequired: boolean;
  readonly #name: string;
  readonly #runtime: Runtime;
  /** Ends the pause of the message with this sequence and number. */
  readonly #sleepers = new Map<string, () => void>();

  constructor(service: string, isRequired: boolean, runtime: Runtime) {
    this.#name = `wsrm ${service}`;
    this.isRequired = isRequired;
    this.#runtime = runtime;
  }

  get #records(): DurableValues {
    return this.#runtime.state.values(this.#name);
  }

  /** Gives the protocol's own answer, or undefined when the message is to be mediated. Throws a Refusal. */
  async admit(message: FlowMessage, caller: SoapCaller | undefined, owner: string): Promise<FlowMessage | undefined> {
    const blocks = caller ? (message.soapHeader?.elements() ?? []) : [];
    const command = caller && message.content;
    if ([command, ...blocks].some((element) => element?.namespace.endsWith('/ws/2005/02/rm')))
      throw new Refusal('This service speaks WS-ReliableMessaging 1.1, and not 1.0');
    const own = blocks.filter(({ namespace }) => namespace === WSRM);
    const sequence = own.find(({ localName }) => localName === 'Sequence');
    const asked = own.find(({ localName }) => localName === 'AckRequested');
    for (const block of own) block.remove();
    if (command?.is(WSRM, 'CreateSequence')) return this.#create(message, command, owner);
    if (command?.namespace === WSRM) return this.#end(message, command, owner);
    if (sequence) return this.#receive(message, caller!, sequence, owner);
    if (asked && !command)
      return reply(
        message,
        undefined,
        acknowledgementOf(identifierIn(asked), await this.#read(identifierIn(asked), owner)),
      );
    if (this.isRequired) throw refusal('WSRMRequired', 'This service takes only reliable messages');
    return undefined;
  }

  async #create(message: FlowMessage, request: XmlElement, owner: string): Promise<FlowMessage> {
    if (!isAnonymous(request.element('AcksTo', WSRM)?.element('Address')?.text.trim() ?? ''))
      throw refusal('CreateSequenceRefused', 'AcksTo must be the anonymous address');
    const { maxSequences } = this.#runtime.settings.section(soapSection);
    if ((await this.#records.keys()).length >= maxSequences && (await this.#forgetIdle()) >= maxSequences)
      throw refusal('CreateSequenceRefused', 'There are as many sequences as [soap] max_sequences allows');
    const id = `urn:uuid:${message.clock.uuid()}`;
    await this.#write(id, { version: 1, owner, delivered: 0, isClosed: false, usedAt: 0 });
    return reply(
      message,
      about('CreateSequenceResponse', id, rm('IncompleteSequenceBehavior', {}, 'DiscardFollowingFirstGap')),
    );
  }

  async #end(message: FlowMessage, { localName }: XmlElement, owner: string): Promise<FlowMessage> {
    if (localName !== 'CloseSequence' && localName !== 'TerminateSequence')
      throw new Refusal(`<${localName}> is not a request`);
    const id = identifierIn(message.content);
    const { slot, record } = await this.#awaitTurn(id, 0, owner, () => true);
    if (!slot) throw new Fault('A message of the sequence is still being mediated', { status: 503, public: true });
    const closed = { ...record, isClosed: true };
    try {
      await (localName === 'CloseSequence' ? this.#write(id, closed) : this.#records.delete(id));
    } finally {
      slot.release();
    }
    return reply(message, about(`${localName}Response`, id), acknowledgementOf(id, closed));
  }

  async #receive(
    message: FlowMessage,
    caller: SoapCaller,
    header: XmlElement,
    owner: string,
  ): Promise<FlowMessage | undefined> {
    const id = identifierIn(header);
    const number = Number(header.element('MessageNumber', WSRM)?.text);
    if (!Number.isSafeInteger(number) || number < 1) throw new Refusal('The MessageNumber is not a positive integer');
    const { slot, record } = await this.#awaitTurn(
      id,
      number,
      owner,
      (each) => each.delivered === number - 1 && !each.isClosed,
    );
    if (number <= record.delivered) return this.#repeat(message, id, number, record);
    if (record.isClosed) throw refusal('SequenceClosed', 'The sequence is closed');
    if (!slot) return reply(message, undefined, acknowledgementOf(id, record));
    let settling: Promise<void> = Promise.resolve();
    caller.acknowledger = {
      action: ACKNOWLEDGEMENT,
      acknowledge: (response) => {
        settling = this.#settle(response, id, { ...record, delivered: number });
        return settling;
      },
    };
    const release = (): void => {
      slot.release();
      this.#sleepers.get(`${id} ${number + 1}`)?.();
    };
    message.flow.onEnd(() => void settling.then(release, release));
    return undefined;
  }

  async #settle(response: FlowMessage, id: string, record: SequenceRecord): Promise<void> {
    if (response.content) {
      const stored = encodeStored(snapshotMessage(response, response.clock.now()));
      await this.#runtime.state.cache(this.#name).set(`${id} ${record.delivered}`, stored, REPLY_LIFETIME_MS);
    }
    await this.#write(id, record);
    ensureHeader(response.envelope).append(acknowledgementOf(id, record));
  }

  /** A duplicate gets the response that its first copy got, which may have been lost. */
  async #repeat(message: FlowMessage, id: string, number: number, record: SequenceRecord): Promise<FlowMessage> {
    const bytes = await this.#runtime.state.cache(this.#name).get(`${id} ${number}`);
    if (!bytes) return reply(message, undefined, acknowledgementOf(id, record));
    const { head, body } = decodeStored(bytes);
    message.receive({ headers: new HeaderMap([...head.headers]), payload: restorePayload(head.content, body) });
    message.convertToSoap(message.flow.soapVersion!);
    ensureHeader(message.envelope).append(acknowledgementOf(id, record));
    return message;
  }

  /** With a slot, the caller alone may change the record. */
  async #awaitTurn(
    id: string,
    number: number,
    owner: string,
    isDue: (record: SequenceRecord) => boolean,
  ): Promise<{ slot?: Slot; record: SequenceRecord }> {
    let [delivered, deadline] = [-1, 0];
    for (;;) {
      const record = await this.#read(id, owner);
      // The wait goes on for as long as the messages ahead are getting through.
      if (record.delivered > delivered) [delivered, deadline] = [record.delivered, performance.now() + TURN_WAIT_MS];
      const slot = isDue(record) ? await this.#runtime.state.takeSlot(`${this.#name} ${id}`, 1) : undefined;
      if (slot) {
        const current = await this.#read(id, owner).catch(() => undefined);
        if (current && isDue(current)) return { slot, record: current };
        slot.release();
        continue;
      }
      const isPointless =
        number > 0 && (number <= record.delivered || number > record.delivered + WINDOW || record.isClosed);
      if (isPointless || performance.now() > deadline) return { record };
      const key = `${id} ${number}`;
      await Promise.race([sleep(POLL_MS), new Promise<void>((wake) => this.#sleepers.set(key, wake))]);
      this.#sleepers.delete(key);
    }
  }

  async #find(id: string): Promise<SequenceRecord | undefined> {
    const bytes = id.length < 100 ? await this.#records.get(id) : undefined;
    const record = bytes && (JSON.parse(bytes.toString()) as SequenceRecord);
    if (record && record.version !== 1) throw new Fault('A later release stored this sequence; upgrade Myelin');
    return record && Date.now() - record.usedAt < this.#runtime.settings.section(soapSection).sequenceLifetime
      ? record
      : undefined;
  }

  async #read(id: string, owner: string): Promise<SequenceRecord> {
    const record = await this.#find(id);
    if (record?.owner !== owner) throw refusal('UnknownSequence', 'The sequence is not known');
    return record;
  }

  #write(id: string, record: SequenceRecord): Promise<void> {
    return this.#records.set(id, Buffer.from(JSON.stringify({ ...record, usedAt: Date.now() })));
  }

  /** Gives the number of sequences that are left. */
  async #forgetIdle(): Promise<number> {
    let left = 0;
    for (const id of await this.#records.keys()) {
      if (await this.#find(id)) left++;
      else await this.#records.delete(id);
    }
    return left;
  }
}

function reply(message: FlowMessage, content: XmlElement | undefined, acknowledgement?: XmlElement): FlowMessage {
  message.receive(ownEnvelope(message.flow.soapVersion!, content));
  message.setAction(content ? `${WSRM}/${content.localName}` : ACKNOWLEDGEMENT);
  if (acknowledgement) ensureHeader(message.envelope).append(acknowledgement);
  return message;
}
