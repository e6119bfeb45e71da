import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Client, MessageSource } from '../../engine/transport.ts';
import { MediaType, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import type { Fault } from '../../message/fault.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import type { Content } from './departure.ts';
import { failureBody } from './failure-body.ts';

export interface Arrival extends Content {
  /** TRANSPORT_IN_NAME. */
  readonly transport: string;
  readonly headers?: HeaderMap;
  /** REMOTE_ADDR. */
  readonly peer?: string | undefined;
}

const ENVELOPE = /^[^<]*(?:<[?!][^>]*>[^<]*)*<(?:[\w.-]+:)?Envelope\s[^>]*/;

/** The start tag of the content's SOAP envelope, if it has one. */
function envelopeTag(bytes: Buffer): string | undefined {
  // Without its zero bytes, UTF-16 and UTF-32 markup reads as ASCII.
  const head = bytes.toString('latin1', 0, 16_384).replaceAll('\0', '');
  return ENVELOPE.exec(head.replace(/<!--.*?(?:-->|$)/gs, ''))?.[0];
}

/** Content whose type comes from configuration. `text/xml` then stands for either version of SOAP. */
export function incomingOf({ bytes, contentType }: Content, headers = new HeaderMap()): Incoming {
  const isSoap12 =
    contentType !== undefined &&
    mediaTypeOf(contentType) === MediaType.soap11 &&
    envelopeTag(bytes)?.includes('/2003/05/soap-envelope');
  const type = isSoap12 ? withParameter(MediaType.soap12, 'charset', parameterOf(contentType, 'charset')) : contentType;
  if (type !== undefined) headers.set('Content-Type', type);
  return { headers, payload: new Payload(bytes, type) };
}

/** The first message of a flow, for a transport that has no SOAPAction to tell SOAP from plain XML. */
export function arrive(runtime: Runtime, arrival: Arrival, client: Client): FlowMessage {
  const { bytes, headers, peer, transport } = arrival;
  const axis2 = new Map(peer === undefined ? [] : [['REMOTE_ADDR', peer.replace(/^::ffff:/, '')]]);
  const message = runtime.newMessage({ ...incomingOf(arrival, headers), axis2 }, client);
  if (message.payload.kind === 'soap11' && envelopeTag(bytes) === undefined) {
    message.isRest = true;
    message.flow.soapVersion = undefined;
  }
  message.properties.set('TRANSPORT_IN_NAME', transport);
  return message;
}

/** What a client is told of a fault that nothing handled. */
export function failureContent(message: FlowMessage, fault: Fault): Content {
  const { contentType, text } = failureBody(fault, message.id, message.flow.soapVersion);
  return { contentType, bytes: Buffer.from(text) };
}

/** As the log names it. */
export function artifactOf({ kind, name }: MessageSource): string {
  return `${kind.toLowerCase()}:${name}`;
}
