import { randomUUID } from 'node:crypto';
import type { Deliver } from '../../../engine/endpoint.ts';
import type { FlowMessage } from '../../../engine/flow-message.ts';
import type { Runtime } from '../../../engine/runtime.ts';
import { STOP } from '../../../engine/step.ts';
import { restoreValues } from '../../../engine/stored-values.ts';
import { addAddressing, anonymousIn } from '../../../message/addressing.ts';
import { ensureHeader } from '../../../message/envelope.ts';
import { ErrorCode, Fault } from '../../../message/fault.ts';
import { readSoapFault } from '../../../message/soap-fault.ts';
import { withoutUser } from '../../../platform/url-user.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { elementsOf } from '../../elements.ts';
import { hasEnvelope, holdReply, ownEnvelope, withOwnPayload } from '../../envelopes.ts';
import {
  about,
  acknowledgedIn,
  acknowledgement,
  identifierIn,
  numberIn,
  type Ranges,
  rm,
  sequenceHeader,
  takeBlocks,
  WSRM,
} from '../protocol.ts';
import type { Entry, Opened, Route } from './ledger.ts';

/** The next sequence waits for the end of this one. */
const ENDING_TIMEOUT_MS = 10_000;
const SEQUENCE_FAULTS = /(UnknownSequence|SequenceTerminated|SequenceClosed|MessageNumberRollover)\b/;

export interface Pace {
  readonly interval: number;
  readonly retransmissions: number;
  readonly idleTime: number;
}

export interface LinkParts {
  readonly runtime: Runtime;
  /** The endpoint's stable name. */
  readonly source: string;
  /** The name of its artifact. */
  readonly artifact: string;
  /** Adds the endpoint's addressing, security and credentials. */
  readonly deliver: Deliver;
  /** That of WS-Addressing. */
  readonly namespace: string;
  readonly pace: Pace;
  /** Aborts when the endpoint has been removed or replaced. */
  readonly signal: AbortSignal;
  /** False while its artifact is being built, which may yet fail. */
  isDeployed(): boolean;
}

/** What came back for a message. */
export interface Answer {
  readonly reply: FlowMessage;
  readonly acknowledged: Ranges | undefined;
  /** Its number in the sequence of replies. */
  readonly replyNumber: number | undefined;
  /** Set when the reply is a SOAP fault, or has the status of a failure. */
  readonly refusal: Refused | undefined;
}

/** The destination has answered, but not with what was asked for. */
export class Refused extends Fault {
  /** The sequence is of no more use. */
  readonly endsSequence: boolean;

  constructor(code: string, reason: string) {
    const detail = `${code}: ${reason}`.slice(0, 300);
    const options = { code: ErrorCode.protocolViolation, status: 502, sending: true, detail };
    super('The destination refused the reliable message', options);
    this.endsSequence = SEQUENCE_FAULTS.test(code);
  }
}

/** The exchanges of the protocol, through one deployed endpoint. Each is tried once. */
export class Link {
  readonly parts: LinkParts;

  constructor(parts: LinkParts) {
    this.parts = parts;
  }

  async create(route: Route): Promise<Opened> {
    const { namespace } = this.parts;
    const anonymous = (name: string): XmlElement =>
      rm(name, {}, elementsOf('wsa', namespace)('Address', {}, anonymousIn(namespace)));
    const offer = `urn:uuid:${randomUUID()}`;
    const offered = route.takesReplies && about('Offer', offer, anonymous('Endpoint'));
    const { content } = await this.#command(route, rm('CreateSequence', {}, anonymous('AcksTo'), offered));
    const id = identifierIn(content);
    if (!id) throw new Refused('CreateSequence', 'the answer names no sequence');
    const discards = /^\s*Discard/.test(content!.element('IncompleteSequenceBehavior', WSRM)?.text ?? '');
    const isAccepted = offered && content!.element('Accept', WSRM);
    return { id, discards, offer: isAccepted ? offer : undefined, replies: [] };
  }

  transmit(message: FlowMessage, route: Route, opened: Opened, { token, number }: Entry): Promise<Answer> {
    return withOwnPayload(message, () => {
      const { envelope } = message;
      const blocks = [sequenceHeader(opened.id, number, envelope), about('AckRequested', opened.id)];
      ensureHeader(envelope).append(...blocks, ...acknowledgingReplies(opened, false));
      addAddressing(message, this.parts.namespace, { MessageID: `urn:uuid:${token}` });
      return this.#exchange(message, route, opened);
    });
  }

  /** For a destination that does not acknowledge on a one-way message's own connection. */
  async askForAcknowledgement(route: Route, opened: Opened): Promise<Ranges | undefined> {
    return (await this.#command(route, undefined, opened, [about('AckRequested', opened.id)])).acknowledged;
  }

  /** Gives all that has arrived. */
  async close(route: Route, opened: Opened, last: number): Promise<Ranges | undefined> {
    const request = ending('CloseSequence', opened.id, last);
    const { acknowledged, content } = await this.#command(
      brief(route),
      request,
      opened,
      acknowledgingReplies(opened, true),
    );
    if (!content && !acknowledged) throw new Refused('CloseSequence', 'the answer is empty');
    return acknowledged;
  }

  async terminate(route: Route, id: string, last: number): Promise<void> {
    await this.#command(brief(route), ending('TerminateSequence', id, last));
  }

  async #exchange(message: FlowMessage, route: Route, opened: Opened | undefined): Promise<Answer> {
    const { address, timeout, isCallerChosen } = route;
    const incoming = await this.parts.deliver(message, { address, timeout, isCallerChosen, isOneWay: false });
    if (!incoming) throw new Fault('WS-ReliableMessaging needs a transport that gives replies');
    const reply = await holdReply(message, incoming);
    const blocks = hasEnvelope(reply) ? takeBlocks(reply) : [];
    const header = blocks.find((block) => block.localName === 'Sequence' && identifierIn(block) === opened?.offer);
    const acknowledged = opened && acknowledgedIn(blocks, opened.id);
    return { reply, acknowledged, replyNumber: numberIn(header), refusal: refusalIn(reply, blocks) };
  }

  /** Sends a request of the protocol's own. Without content, it only asks for an acknowledgement. */
  #command(
    route: Route,
    content: XmlElement | undefined,
    opened?: Opened,
    blocks: readonly XmlElement[] = [],
  ): Promise<{ content: XmlElement | undefined; acknowledged: Ranges | undefined }> {
    const { runtime, namespace } = this.parts;
    const message = runtime.newMessage(ownEnvelope(route.soapVersion, content));
    return inOwnFlow(message, async () => {
      message.to = withoutUser(route.address);
      message.replyTo = anonymousIn(namespace);
      message.axis2.set('HTTP_METHOD', 'POST');
      message.setAction(`${WSRM}/${content?.localName ?? 'AckRequested'}`);
      ensureHeader(message.envelope).append(...blocks);
      if (route.authorization) message.headers.set('Authorization', route.authorization);
      for (const [name, value] of restoreValues(route.credentials)) message.otherScope('axis2-client').set(name, value);
      const { reply, acknowledged, refusal } = await this.#exchange(message, route, opened);
      if (refusal) throw refusal;
      return { content: hasEnvelope(reply) ? reply.content : undefined, acknowledged };
    });
  }
}

/** Runs a new flow for as long as `work` takes. No fault handler sees what that throws. */
export function inOwnFlow<T>(message: FlowMessage, work: () => Promise<T>): Promise<T> {
  const working = work();
  void message.flow.run(message, () => Promise.allSettled([working]).then(() => STOP));
  return working;
}

function brief(route: Route): Route {
  return { ...route, timeout: Math.min(route.timeout, ENDING_TIMEOUT_MS) };
}

function ending(name: string, id: string, last: number): XmlElement {
  return about(name, id, last > 0 && rm('LastMsgNumber', {}, String(last)));
}

function acknowledgingReplies({ offer, replies }: Opened, isFinal: boolean): XmlElement[] {
  return offer && replies.length ? [acknowledgement(offer, replies, isFinal)] : [];
}

function refusalIn(reply: FlowMessage, blocks: readonly XmlElement[]): Refused | undefined {
  const fault = hasEnvelope(reply) && reply.soapFault;
  const status = Number(reply.axis2.get('HTTP_SC') ?? 200);
  if (!fault) return status < 300 ? undefined : new Refused('HTTP', String(status));
  // SOAP 1.1 has no subcodes, so there the protocol's code is in a header.
  const header = blocks.find(({ localName }) => localName === 'SequenceFault')?.element('FaultCode', WSRM);
  const code = header ?? fault.element('faultcode') ?? fault.element('Code')?.element('Subcode');
  const { code: plain, reason } = readSoapFault(fault);
  return new Refused(code?.stringValue.trim() ?? plain.localName, reason);
}
