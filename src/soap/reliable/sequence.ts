import { setTimeout as sleep } from 'node:timers/promises';
import { errorText } from '../../diagnostics/error-text.ts';
import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import { STOP } from '../../engine/step.ts';
import type { Destination } from '../../engine/transport.ts';
import { ADDRESSING_NAMESPACE, ANONYMOUS_ADDRESS } from '../../message/addressing.ts';
import { ensureHeader, type SoapVersion } from '../../message/envelope.ts';
import { ErrorCode, Fault } from '../../message/fault.ts';
import type { Incoming } from '../../message/message.ts';
import { readSoapFault } from '../../message/soap-fault.ts';
import type { PropertyValue } from '../../message/values.ts';
import { Slots } from '../../platform/slots.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { childrenOf, elementsOf, mustUnderstand } from '../elements.ts';
import { hasEnvelope, holdReply, incomingOf, ownEnvelope } from '../envelopes.ts';
import type { Deliver } from '../requester.ts';
import { about, identifierIn, rm, WINDOW, WSRM } from './protocol.ts';

const ENDING_TIMEOUT_MS = 5000;
const FATAL_FAULTS =
  /\b(UnknownSequence|SequenceTerminated|SequenceClosed|CreateSequenceRefused|MessageNumberRollover)\b/;

export interface Pace {
  readonly interval: number;
  readonly retransmissions: number;
  readonly idleTime: number;
}

/** The source's side of one sequence. A send resolves once its message has been acknowledged. */
export class Sequence {
  isOpen = true;
  readonly #runtime: Runtime;
  readonly #version: SoapVersion;
  readonly #destination: Destination;
  readonly #credentials: readonly [string, PropertyValue][];
  readonly #deliver: Deliver;
  readonly #pace: Pace;
  readonly #window = new Slots(WINDOW);
  /** In the order of their numbers. */
  readonly #unacknowledged = new Set<number>();
  #id: Promise<string> | undefined;
  #last = 0;
  #failure: Fault | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(first: FlowMessage, destination: Destination, deliver: Deliver, pace: Pace) {
    this.#runtime = first.flow.runtime;
    this.#version = first.soapVersion;
    this.#destination = { ...destination, isOneWay: false };
    this.#credentials = [...first.otherScope('axis2-client')];
    this.#deliver = deliver;
    this.#pace = pace;
  }

  async send(message: FlowMessage, destination: Destination): Promise<Incoming | undefined> {
    clearTimeout(this.#idleTimer);
    try {
      const reply = await this.#window.run(() => this.#transfer(message));
      return destination.isOneWay ? undefined : incomingOf(reply);
    } finally {
      clearTimeout(this.#idleTimer);
      this.#idleTimer = setTimeout(() => this.#window.idle && void this.end(), this.#pace.idleTime).unref();
    }
  }

  /** Closes and terminates it. Never rejects: the destination forgets an abandoned sequence by itself. */
  async end(): Promise<void> {
    clearTimeout(this.#idleTimer);
    const id = await this.#id?.catch(() => undefined);
    this.isOpen = false;
    this.#id = undefined;
    if (!id) return;
    try {
      for (const name of ['CloseSequence', 'TerminateSequence'])
        await this.#command(about(name, id, rm('LastMsgNumber', {}, String(this.#last))), ENDING_TIMEOUT_MS);
    } catch (error) {
      this.#runtime.log.warn(`The reliable sequence ${id} was not ended: ${errorText(error)}`);
    }
  }

  async #transfer(message: FlowMessage): Promise<FlowMessage> {
    const number = ++this.#last;
    this.#unacknowledged.add(number);
    try {
      this.#id ??= this.#create();
      const id = await this.#id;
      const header = about('Sequence', id, rm('MessageNumber', {}, String(number)));
      ensureHeader(message.envelope).append(mustUnderstand(header, message.envelope), about('AckRequested', id));
      const attempt = async (): Promise<FlowMessage | undefined> => {
        const reply = await this.#exchange(message, this.#destination.timeout);
        if (this.#takeAcknowledgements(reply, id, number)) return reply;
        throwIfFault(reply);
        return undefined;
      };
      // A message that waits for an earlier one is not the one that fails.
      return await this.#persist(attempt, () => this.#unacknowledged.values().next().value === number);
    } catch (error) {
      // Nothing after a gap can be delivered in order, so the next message starts a new sequence.
      this.#failure ??= Fault.from(error);
      this.isOpen = false;
      throw error;
    } finally {
      this.#unacknowledged.delete(number);
    }
  }

  #create(): Promise<string> {
    const attempt = async (): Promise<string | undefined> => {
      const address = elementsOf('wsa', ADDRESSING_NAMESPACE.final)('Address', {}, ANONYMOUS_ADDRESS);
      return (
        identifierIn(
          await this.#command(rm('CreateSequence', {}, rm('AcksTo', {}, address)), this.#destination.timeout),
        ) || undefined
      );
    };
    return this.#persist(attempt, () => true);
  }

  async #persist<T>(attempt: () => Promise<T | undefined>, counts: () => boolean): Promise<T> {
    for (let failures = 0; !this.#failure; ) {
      let cause = Fault.sending(ErrorCode.timeout, 'The reliable message was not acknowledged');
      try {
        const result = await attempt();
        if (result !== undefined) return result;
      } catch (error) {
        cause = Fault.from(error);
        if (!cause.options.sending || FATAL_FAULTS.test(cause.options.detail ?? '')) throw cause;
      }
      if (counts() && ++failures > this.#pace.retransmissions) throw cause;
      await sleep(this.#pace.interval * 2 ** Math.min(Math.max(failures - 1, 0), 4));
    }
    throw this.#failure;
  }

  async #exchange(message: FlowMessage, timeout: number): Promise<FlowMessage> {
    const reply = await this.#deliver(message, { ...this.#destination, timeout });
    if (!reply) throw new Fault('WS-ReliableMessaging needs a transport that gives replies');
    return holdReply(message, reply);
  }

  /** Sends a protocol message in a flow of its own, and gives the content of the response. */
  #command(content: XmlElement, timeout: number): Promise<XmlElement | undefined> {
    const message = this.#runtime.newMessage(ownEnvelope(this.#version, content));
    message.to = this.#destination.address.replace(/\/\/[^/@]*@/, '//');
    message.axis2.set('HTTP_METHOD', 'POST');
    message.setAction(`${WSRM}/${content.localName}`);
    for (const [name, value] of this.#credentials) message.otherScope('axis2-client').set(name, value);
    const exchange = this.#exchange(message, timeout).then((reply) => {
      throwIfFault(reply);
      return hasEnvelope(reply) ? reply.content : undefined;
    });
    void message.flow.run(message, () => Promise.allSettled([exchange]).then(() => STOP));
    return exchange;
  }

  /** Removes the protocol's headers from a reply, and says whether they acknowledge `number`. */
  #takeAcknowledgements(reply: FlowMessage, id: string, number: number): boolean {
    const blocks =
      (hasEnvelope(reply) && reply.soapHeader?.elements().filter(({ namespace }) => namespace === WSRM)) || [];
    for (const block of blocks) block.remove();
    return blocks
      .filter((block) => identifierIn(block) === id)
      .flatMap((block) => childrenOf(block, 'AcknowledgementRange', WSRM))
      .some((range) => Number(range.attribute('Lower')) <= number && number <= Number(range.attribute('Upper')));
  }
}

function throwIfFault(reply: FlowMessage): void {
  const fault = hasEnvelope(reply) && reply.soapFault;
  if (!fault) return;
  const code = (fault.element('faultcode') ?? fault.element('Code'))?.stringValue.replace(/Sender|Receiver/, '$& ');
  const detail = `${code}: ${readSoapFault(fault).reason}`.slice(0, 300);
  throw Fault.sending(ErrorCode.protocolViolation, 'The destination refused the reliable message', { detail });
}
