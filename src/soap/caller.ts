import { errorText } from '../diagnostics/error-text.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { Eventually } from '../engine/state.ts';
import type { Client } from '../engine/transport.ts';
import { addressReply, isAnonymous, NO_ADDRESS } from '../message/addressing.ts';
import { quote } from '../message/content-type.ts';
import type { SoapVersion } from '../message/envelope.ts';
import { Fault } from '../message/fault.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Incoming } from '../message/message.ts';
import { Payload } from '../message/payload.ts';
import { XmlElement } from '../xml/tree.ts';
import { faultElement, ownEnvelope } from './envelopes.ts';

const REPLY_TIMEOUT_MS = 60_000;

/** What a reliable message needs once it has been mediated. */
export interface Acknowledger {
  /** Records the delivery, and adds the acknowledgement to the response. */
  acknowledge(response: FlowMessage): Promise<void>;
  /** The action of a response that carries nothing else. */
  readonly action: string;
}

/** Stands between a flow and the SOAP client that started it, and gives each response what the protocols ask for. */
export class SoapCaller implements Client {
  acknowledger: Acknowledger | undefined;
  protect: ((response: FlowMessage) => void) | undefined;
  /** The request's ReplyTo and FaultTo have been checked, and are to be followed. */
  followsReferences = false;
  readonly #client: Client;
  readonly #request: FlowMessage;
  readonly #version: SoapVersion;
  #isClientAnswered = false;

  /** Takes the place of the flow's client. */
  constructor(request: FlowMessage) {
    this.#client = request.flow.client;
    this.#request = request;
    this.#version = request.flow.soapVersion ?? 'soap11';
    request.flow.client = this;
  }

  get takesManyResponses(): boolean {
    return this.#client.takesManyResponses ?? false;
  }

  branchEnded(message: FlowMessage): void {
    this.#client.branchEnded?.(message);
  }

  respond(message: FlowMessage): Promise<void> {
    return this.#finish(message, this.acknowledger);
  }

  accept(): void {
    if (this.acknowledger) this.#inBackground(this.#finish(this.#acknowledgement(), this.acknowledger));
    else this.release();
  }

  /** Tells the client 202, as its answer will travel on another connection. */
  release(): void {
    if (!this.#isClientAnswered) this.#client.accept?.();
    this.#isClientAnswered = true;
  }

  fail(fault: Fault): void {
    const detail = [
      new XmlElement('code').setText(String(fault.code)),
      new XmlElement('messageId').setText(this.#request.id),
    ];
    const reason = fault.options.public ? fault.message : 'The message could not be processed';
    const element = faultElement(this.#version, { blame: fault.status < 500 ? 'sender' : 'receiver', reason, detail });
    this.#inBackground(this.#finish(this.#own(ownEnvelope(this.#version, element, fault.status)), undefined));
  }

  #acknowledgement(): FlowMessage {
    return this.#own(ownEnvelope(this.#version), this.acknowledger!.action);
  }

  #own(content: Incoming, action?: string): FlowMessage {
    const message = this.#request.clone(new Payload());
    message.properties.clear();
    message.receive(content);
    if (action) message.setAction(action);
    if (message.flow.addressing) addressReply(message, message.flow.addressing);
    return message;
  }

  #inBackground(sending: Promise<void>): void {
    const { host, logFields } = this.#request;
    sending.catch((error: unknown) => host.log.error(`The response was not sent: ${errorText(error)}`, logFields));
  }

  async #finish(given: FlowMessage, acknowledger: Acknowledger | undefined): Promise<void> {
    try {
      if (given.payload.isPending) await given.collect();
      const message = given.payload.isEmpty && acknowledger ? this.#acknowledgement() : given;
      const isEmpty = message.payload.isEmpty;
      if (!isEmpty && (acknowledger || this.protect)) this.#makeSoap(message);
      await acknowledger?.acknowledge(message);
      const address = this.#addressFor(message);
      if (!isEmpty) this.protect?.(message);
      if (address === undefined) await this.#answer(message);
      else if (isEmpty || address === NO_ADDRESS) this.release();
      else await this.#sendTo(address, message);
    } catch (error) {
      // The engine counts the client as answered by now.
      if (!this.#isClientAnswered) this.#client.fail?.(Fault.from(error));
      throw error;
    }
  }

  #makeSoap(message: FlowMessage): void {
    if (message.outputKind === this.#version && !(message.document && message.payload.isWrapped)) return;
    message.convertToSoap(this.#version);
    if (message.flow.addressing) addressReply(message, message.flow.addressing, message.flow.outputAction);
  }

  /** Undefined for the client's own connection. */
  #addressFor(message: FlowMessage): string | undefined {
    const { replyTo, faultTo } = (this.followsReferences && message.flow.addressing) || {};
    const address = ((faultTo && message.soapFault && faultTo) || replyTo)?.address;
    return address === undefined || isAnonymous(address) ? undefined : address;
  }

  #answer(message: FlowMessage): Eventually<void> {
    const sending = this.#client.respond(message);
    this.#isClientAnswered = true;
    return sending;
  }

  async #sendTo(address: string, message: FlowMessage): Promise<void> {
    this.release();
    const contentType = message.headers.get('Content-Type');
    message.headers = new HeaderMap(contentType ? ['Content-Type', contentType] : []);
    if (message.outputKind === 'soap11') message.headers.set('SOAPAction', quote(message.action ?? ''));
    message.axis2.set('HTTP_METHOD', 'POST');
    const destination = { address, timeout: REPLY_TIMEOUT_MS, isOneWay: true, isCallerChosen: true };
    await message.flow.runtime.transports.send(message, destination);
  }
}
