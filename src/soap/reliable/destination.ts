import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Slot } from '../../engine/state.ts';
import { ADDRESSING_NAMESPACE, anonymousIn, type EndpointReference, isAnonymous } from '../../message/addressing.ts';
import { ensureHeader } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import { pause } from '../../platform/pause.ts';
import { parseXml } from '../../xml/reader.ts';
import { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { compileReplyHosts } from '../addressing/inbound.ts';
import type { Acknowledger, SoapCaller } from '../caller.ts';
import { elementsOf } from '../elements.ts';
import { noContent, ownEnvelope, Refusal } from '../envelopes.ts';
import { type InboundRecord, InboundSequences } from './inbound-sequences.ts';
import {
  ACKNOWLEDGEMENT_ACTION,
  about,
  acknowledgement,
  identifierIn,
  numberIn,
  rm,
  sequenceHeader,
  takeBlocks,
  WINDOW,
  WSRM,
} from './protocol.ts';

const TURN_WAIT_MS = 1000;
/** Another worker or node may deliver the messages ahead, so one that waits looks again after this long for each. */
const POLL_MS = 4;
/** Of what a caller has us keep: its AcksTo, and the id of its offer. */
const LONGEST_KEPT_TEXT = 4096;

function refusal(localName: string, reason: string, id?: string, logged?: string): Refusal {
  const refused = new Refusal(reason, { prefix: 'wsrm', localName, namespace: WSRM }, logged);
  refused.complete = (fault) => {
    fault.setAction(`${WSRM}/fault`);
    if (id === undefined) return;
    const [{ envelope }, identifier] = [fault, rm('Identifier', {}, id.slice(0, LONGEST_KEPT_TEXT))];
    const header = rm('SequenceFault', {}, rm('FaultCode', {}, `wsrm:${localName}`), rm('Detail', {}, identifier));
    if (fault.soapVersion === 'soap11') ensureHeader(envelope).append(header);
    else fault.content!.append(new XmlElement(`${envelope.prefix}:Detail`, envelope.namespace).append(identifier));
  };
  return refused;
}

function acknowledgementOf(id: string, { delivered, isClosed }: InboundRecord): XmlElement {
  return acknowledgement(id, delivered ? [[1, delivered]] : [], isClosed);
}

/**
 * A proxy as an RM destination. A message is acknowledged only once it has been mediated, so one that comes early
 * need not be stored: it waits a moment for its turn, or is left for the source to send again.
 */
export class Destination {
  readonly isRequired: boolean;
  readonly #sequences: InboundSequences;
  readonly #whyBarred: (address: string) => string | undefined;
  /** Ends the pause of the message with this sequence and number. */
  readonly #sleepers = new Map<string, () => void>();

  constructor(service: string, isRequired: boolean, runtime: Runtime) {
    this.isRequired = isRequired;
    this.#sequences = new InboundSequences(service, runtime);
    this.#whyBarred = compileReplyHosts(runtime.settings);
  }

  /** Gives the protocol's own answer, or undefined when the message is to be mediated. Throws a Refusal. */
  async admit(message: FlowMessage, caller: SoapCaller | undefined, owner: string): Promise<FlowMessage | undefined> {
    const command = caller && message.content;
    const elements = [command, ...((caller && message.soapHeader?.elements()) ?? [])];
    if (elements.some((element) => element?.namespace.endsWith('/ws/2005/02/rm')))
      throw new Refusal('This service speaks WS-ReliableMessaging 1.1, and not 1.0');
    const blocks = caller ? takeBlocks(message) : [];
    const block = (name: RegExp): XmlElement | undefined => blocks.find(({ localName }) => name.test(localName));
    const [sequence, asked] = [block(/^Sequence$/), block(/^AckRequested$/)];
    if (block(/^UsesSequence(STR|SSL)$/))
      throw refusal('CreateSequenceRefused', 'A sequence cannot be bound to a security token or a TLS session');
    if (command?.is(WSRM, 'CreateSequence')) return this.#create(message, command, owner);
    if (command?.namespace === WSRM) return this.#end(message, command, owner);
    if (sequence) return this.#receive(message, caller!, sequence, owner);
    if (asked && !command) {
      const id = identifierIn(asked);
      caller!.acknowledger = this.#acknowledger(id, await this.#read(id, owner));
    }
    // What is left acknowledges replies, which are sent again only when their request is.
    if (blocks.length > 0 && !command) return withoutContent(message);
    if (this.isRequired) throw refusal('WSRMRequired', 'This service takes only reliable messages');
    return undefined;
  }

  async #create(message: FlowMessage, request: XmlElement, owner: string): Promise<FlowMessage> {
    const refuse = (reason: string, logged?: string): never => {
      throw refusal('CreateSequenceRefused', reason, undefined, logged);
    };
    const target = request.element('AcksTo', WSRM) ?? refuse('The request has no AcksTo');
    const { address } = referenceIn(target);
    const acksTo = isAnonymous(address) ? undefined : writeXml(target);
    const barred = acksTo && this.#whyBarred(address);
    if (barred) refuse('This service does not send acknowledgements to that address', barred);
    // Replies to another address would have to be sent again unasked, so an offer for those is declined.
    const offered = request.element('Offer', WSRM);
    const endpoint = offered?.element('Endpoint', WSRM);
    const offerId = !endpoint || isAnonymous(referenceIn(endpoint).address) ? identifierIn(offered) : '';
    if (offerId.length + (acksTo?.length ?? 0) > LONGEST_KEPT_TEXT) refuse('The AcksTo or the Offer is too long');
    if (!(await this.#sequences.hasRoom())) refuse('There are as many sequences as [soap] max_sequences allows');
    const id = `urn:uuid:${message.clock.uuid()}`;
    const offer = offerId ? { id: offerId, last: 0 } : undefined;
    await this.#sequences.write(id, { version: 1, owner, delivered: 0, isClosed: false, usedAt: 0, acksTo, offer });
    const expires = request.element('Expires', WSRM)?.text.trim();
    const parts = [
      expires ? rm('Expires', {}, expires) : false,
      rm('IncompleteSequenceBehavior', {}, 'DiscardFollowingFirstGap'),
      offer ? acceptance(message) : false,
    ] as const;
    return reply(message, about('CreateSequenceResponse', id, ...parts));
  }

  async #end(message: FlowMessage, command: XmlElement, owner: string): Promise<FlowMessage> {
    const { localName } = command;
    if (localName !== 'CloseSequence' && localName !== 'TerminateSequence')
      throw new Refusal(`<${localName}> is not a request`);
    const id = identifierIn(command);
    const { slot, record } = await this.#awaitTurn(id, 0, owner, () => true);
    if (!slot) throw new Fault('A message of the sequence is still being mediated', { status: 503, public: true });
    const closed = { ...record, isClosed: true };
    try {
      await (localName === 'CloseSequence' ? this.#sequences.write(id, closed) : this.#sequences.delete(id));
    } finally {
      slot.release();
    }
    ensureHeader(reply(message, about(`${localName}Response`, id)).envelope).append(acknowledgementOf(id, closed));
    return message;
  }

  async #receive(
    message: FlowMessage,
    caller: SoapCaller,
    header: XmlElement,
    owner: string,
  ): Promise<FlowMessage | undefined> {
    const [id, number] = [identifierIn(header), numberIn(header)];
    if (!number) throw new Refusal('The MessageNumber is not a positive integer');
    const isDue = ({ delivered, isClosed }: InboundRecord): boolean => delivered === number - 1 && !isClosed;
    const { slot, record } = await this.#awaitTurn(id, number, owner, isDue);
    if (!slot) {
      if (number > record.delivered && record.isClosed) throw refusal('SequenceClosed', 'The sequence is closed', id);
      caller.acknowledger = this.#acknowledger(id, record);
      return number <= record.delivered ? this.#repeat(message, id, number) : withoutContent(message);
    }
    let settling: Promise<unknown> = Promise.resolve();
    const release = (): void => {
      slot.release();
      this.#sleepers.get(`${id} ${number + 1}`)?.();
    };
    message.flow.onEnd(() => void settling.then(release, release));
    message.flow.origin = { marks: [id, number], isRepeat: true };
    caller.acknowledger = {
      ...this.#acknowledger(id, record),
      acknowledge: (response) => {
        const settled = this.#settle(response, id, { ...record, delivered: number });
        settling = settled;
        return settled;
      },
    };
    return undefined;
  }

  /** One that says how far the sequence has come. */
  #acknowledger(id: string, record: InboundRecord): Acknowledger {
    const acksTo = record.acksTo === undefined ? undefined : referenceIn(parseXml(record.acksTo).root);
    return {
      action: ACKNOWLEDGEMENT_ACTION,
      // The settings may have changed since the sequence was created.
      acksTo: acksTo && this.#whyBarred(acksTo.address) ? undefined : acksTo,
      acknowledge: async () => acknowledgementOf(id, record),
    };
  }

  async #settle(response: FlowMessage | undefined, id: string, record: InboundRecord): Promise<XmlElement> {
    let { offer } = record;
    if (response?.content) {
      offer &&= { ...offer, last: offer.last + 1 };
      if (offer) ensureHeader(response.envelope).append(sequenceHeader(offer.id, offer.last, response.envelope));
      await this.#sequences.keepReply(id, record, response);
    }
    await this.#sequences.write(id, { ...record, offer });
    return acknowledgementOf(id, record);
  }

  /** A duplicate gets the response that its first copy got, which may have been lost. */
  async #repeat(message: FlowMessage, id: string, number: number): Promise<FlowMessage> {
    const kept = await this.#sequences.replyTo(id, number);
    if (!kept) return withoutContent(message);
    message.receive(kept);
    message.convertToSoap(message.flow.soapVersion!);
    if (kept.action) message.setAction(kept.action);
    return message;
  }

  /** With a slot, the caller alone may change the record. */
  async #awaitTurn(
    id: string,
    number: number,
    owner: string,
    isDue: (record: InboundRecord) => boolean,
  ): Promise<{ slot?: Slot; record: InboundRecord }> {
    let [delivered, deadline] = [-1, 0];
    for (;;) {
      const record = await this.#read(id, owner);
      // The wait goes on for as long as the messages ahead are getting through.
      if (record.delivered > delivered) [delivered, deadline] = [record.delivered, performance.now() + TURN_WAIT_MS];
      const slot = isDue(record) ? await this.#sequences.claim(id) : undefined;
      if (slot) {
        const current = await this.#read(id, owner).catch(() => undefined);
        if (current && isDue(current)) return { slot, record: current };
        slot.release();
        continue;
      }
      const isPointless =
        number > 0 && (number <= record.delivered || number > record.delivered + WINDOW || record.isClosed);
      if (isPointless || performance.now() > deadline) return { record };
      const [key, woken] = [`${id} ${number}`, new AbortController()];
      this.#sleepers.set(key, () => woken.abort());
      await pause(POLL_MS * Math.max(number - record.delivered, 1), woken.signal);
      this.#sleepers.delete(key);
    }
  }

  async #read(id: string, owner: string): Promise<InboundRecord> {
    const record = await this.#sequences.find(id);
    if (record?.owner !== owner) throw refusal('UnknownSequence', 'The sequence is not known', id);
    return record;
  }
}

function referenceIn(holder: XmlElement): EndpointReference {
  const parameters = holder.element('ReferenceParameters')?.elements() ?? [];
  return { address: holder.element('Address')?.text.trim() ?? '', parameters };
}

/** The replies' acknowledgements are to come where the requests do. WCF insists on the very address that it used. */
function acceptance({ to, flow, receivedAddressing }: FlowMessage): XmlElement {
  const namespace = flow.addressing?.namespace ?? ADDRESSING_NAMESPACE.final;
  const address = receivedAddressing?.includes('To') && /^\w+:/.test(to ?? '') ? to : anonymousIn(namespace);
  return rm('Accept', {}, rm('AcksTo', {}, elementsOf('wsa', namespace)('Address', {}, address)));
}

function reply(message: FlowMessage, content: XmlElement): FlowMessage {
  message.receive(ownEnvelope(message.flow.soapVersion!, content));
  message.setAction(`${WSRM}/${content.localName}`);
  return message;
}

function withoutContent(message: FlowMessage): FlowMessage {
  message.receive(noContent(202));
  return message;
}
