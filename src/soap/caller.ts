import { errorText } from '../diagnostics/error-text.ts';
import type { FlowMessage } from '../engine/flow-message.ts';
import type { Eventually } from '../engine/state.ts';
import type { Client } from '../engine/transport.ts';
import {
  ADDRESSING_NAMESPACE,
  addressReply,
  type EndpointReference,
  isAnonymous,
  NO_ADDRESS,
} from '../message/addressing.ts';
import { quote } from '../message/content-type.ts';
import { ensureHeader, type SoapVersion } from '../message/envelope.ts';
import { Fault } from '../message/fault.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Incoming } from '../message/message.ts';
import { Payload } from '../message/payload.ts';
import { XmlElement } from '../xml/tree.ts';
import { faultElement, ownEnvelope } from './envelopes.ts';

const REPLY_TIMEOUT_MS = 60_000;

/** What a reliable message needs once it has been mediated. */
export interface Acknowledger {
  /** Records the delivery, and gives the header block that says so. */
  acknowledge(response: FlowMessage | undefined): Promise<XmlElement>;
  /** The action of a message that carries nothing else. */
  readonly action: string;
  /** Undefined for the client's own connection. */
  readonly acksTo: EndpointReference | undefined;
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

  get awaitsOutcome(): boolean {
    return this.acknowledger !== undefined || !this.#client.accept;
  }

  sending(): void {
    this.#client.sending?.();
  }

  branchEnded(message: FlowMessage): void {
    this.#client.branchEnded?.(message);
  }

  respond(message: FlowMessage): Promise<void> {
    return this.#finish(message, this.acknowledger);
  }

  accept(): void {
    // A flow that has failed quietly leaves its message unacknowledged, as it would leave a broker's.
    if (this.acknowledger && !this.#request.flow.failure)
      this.#inBackground(this.#finish(undefined, this.acknowledger));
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

  /** `request` says where it goes, if not where the request's own headers do. */
  #own(content: Incoming, action?: string, request = this.#request.flow.addressing): FlowMessage {
    const message = this.#request.clone(new Payload());
    message.properties.clear();
    message.receive(content);
    if (action) message.setAction(action);
    if (request) addressReply(message, request);
    return message;
  }

  #inBackground(sending: Promise<void>): void {
    const { host, logFields } = this.#request;
    sending.catch((error: unknown) => host.log.error(`The response was not sent: ${errorText(error)}`, logFields));
  }

  async #finish(message: FlowMessage | undefined, acknowledger: Acknowledger | undefined): Promise<void> {
    try {
      if (message?.payload.isPending) await message.collect();
      const response = message?.payload.isEmpty ? undefined : message;
      if (response && (acknowledger || this.protect)) this.#makeSoap(response);
      const address = message && this.#addressFor(message);
      if (acknowledger)
        await this.#acknowledge(acknowledger, response, response !== undefined && address === undefined);
      if (response) this.protect?.(response);
      if (!message || (!response && (acknowledger || address !== undefined)) || address === NO_ADDRESS) this.release();
      else if (address === undefined) await this.#answer(message);
      else {
        this.release();
        await this.#post(address, message);
      }
    } catch (error) {
      // The engine counts the client as answered by now.
      if (!this.#isClientAnswered) this.#client.fail?.(Fault.from(error));
      throw error;
    }
  }

  /** The acknowledgement rides on the response, and goes by itself too if that does not take it where it is wanted. */
  async #acknowledge(
    { acknowledge, action, acksTo }: Acknowledger,
    response: FlowMessage | undefined,
    isAnsweredHere: boolean,
  ): Promise<void> {
    const block = await acknowledge(response);
    if (response) ensureHeader(response.envelope).append(block.clone());
    if (acksTo ? response && this.#addressFor(response) === acksTo.address : isAnsweredHere) return;
    const namespace = this.#request.flow.addressing?.namespace ?? ADDRESSING_NAMESPACE.final;
    const request = { namespace, messageId: undefined, action: undefined, replyTo: acksTo };
    const alone = this.#own(ownEnvelope(this.#version), action, request);
    ensureHeader(alone.envelope).append(block);
    this.protect?.(alone);
    // A client may not listen for it until it has its response.
    if (acksTo) this.#inBackground(this.#post(acksTo.address, alone));
    else await this.#answer(alone);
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

  async #post(address: string, message: FlowMessage): Promise<void> {
    const contentType = message.headers.get('Content-Type');
    message.headers = new HeaderMap(contentType ? ['Content-Type', contentType] : []);
    if (message.outputKind === 'soap11') message.headers.set('SOAPAction', quote(message.action ?? ''));
    message.axis2.set('HTTP_METHOD', 'POST');
    const destination = { address, timeout: REPLY_TIMEOUT_MS, isOneWay: true, isCallerChosen: true };
    await message.flow.runtime.transports.send(message, destination);
  }
}
