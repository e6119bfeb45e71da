import type { FlowMessage } from '../engine/flow-message.ts';
import { MediaType } from '../message/content-type.ts';
import { newEnvelope, SOAP_NAMESPACE, type SoapVersion } from '../message/envelope.ts';
import { HeaderMap } from '../message/headers.ts';
import type { Incoming, Message } from '../message/message.ts';
import { Payload } from '../message/payload.ts';
import { type QualifiedName, standardFaultCode, writeSoapFault } from '../message/soap-fault.ts';
import type { XmlElement } from '../xml/tree.ts';
import { elementsOf } from './elements.ts';

/** Why a request is turned away before mediation. The caller sees `reason`, and only the log has `logged`. */
export class Refusal extends Error {
  /** Adds what a protocol wants in its faults. */
  complete: ((fault: FlowMessage) => void) | undefined;
  readonly subcode: QualifiedName | undefined;
  readonly logged: string;

  constructor(reason: string, subcode?: QualifiedName, logged: string = reason) {
    super(reason);
    this.subcode = subcode;
    this.logged = logged;
  }
}

/** A SOAP message of the server's own making. */
export function ownEnvelope(version: SoapVersion, content?: XmlElement, status?: number): Incoming {
  const contentType = `${MediaType[version]}; charset=UTF-8`;
  return {
    headers: new HeaderMap(['Content-Type', contentType]),
    payload: Payload.ofEnvelope(newEnvelope(version, content), contentType, false),
    axis2: new Map(status === undefined ? [] : [['HTTP_SC', status]]),
  };
}

export function noContent(status: number, headers: string[] = []): Incoming {
  return { headers: new HeaderMap(headers), payload: new Payload(), axis2: new Map([['HTTP_SC', status]]) };
}

interface FaultParts {
  readonly blame: 'sender' | 'receiver';
  readonly reason: string;
  readonly subcode?: QualifiedName | undefined;
  readonly detail?: readonly XmlElement[];
}

export function faultElement(version: SoapVersion, { blame, reason, subcode, detail }: FaultParts): XmlElement {
  const code = (version === 'soap11' && subcode) || standardFaultCode(version, blame);
  const fault = writeSoapFault(version, { code, reason, detail });
  if (version === 'soap11' || !subcode) return fault;
  const soap = elementsOf('soapenv', SOAP_NAMESPACE.soap12);
  const value = soap('Value', {}, `${subcode.prefix}:${subcode.localName}`).declare(subcode.prefix, subcode.namespace);
  fault.element('Code')!.append(soap('Subcode', {}, value));
  return fault;
}

/** Whether the message goes out in an envelope. */
export function leavesAsSoap(message: Message): boolean {
  return !message.isRest && (message.outputKind === 'soap11' || message.outputKind === 'soap12');
}

/** A back end's reply in memory, on a message of its own. */
export async function holdReply(request: FlowMessage, reply: Incoming): Promise<FlowMessage> {
  const holder = request.clone(new Payload());
  holder.receive(reply);
  if (holder.payload.isPending) await holder.collect();
  return holder;
}

export function incomingOf({ headers, payload, axis2 }: Message): Incoming {
  return { headers, payload, axis2 };
}

export function hasEnvelope({ payload }: Message): boolean {
  return !payload.isEmpty && (payload.kind === 'soap11' || payload.kind === 'soap12');
}

/** What one hop adds to a message must reach neither a fault handler nor the next endpoint. */
export async function withOwnPayload<T>(message: FlowMessage, send: () => Promise<T>): Promise<T> {
  const { payload } = message;
  message.payload = payload.clone();
  try {
    return await send();
  } finally {
    message.payload = payload;
  }
}
