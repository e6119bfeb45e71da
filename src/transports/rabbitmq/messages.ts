import type { Message, Options } from 'amqplib';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { parameterOf, withParameter } from '../../message/content-type.ts';
import { encodingOf } from '../../message/formats/compression.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming, Values } from '../../message/message.ts';
import { canonicalCharset } from '../../platform/charset.ts';
import { bodyOf, forwardedHeaders, instruction, payloadOf } from '../common/broker-message.ts';

export const CORRELATION_ID = 'rabbitmq.message.correlation.id';
export const MESSAGE_ID = 'rabbitmq.message.id';
export const REPLY_TO = 'RABBITMQ_REPLY_TO';
const ACTION = 'SOAP_ACTION';
/** `CC` and `BCC` add routes, and the rest are the broker's own records. No message may bring them along. */
const NOT_FORWARDED = /^(B?CC|x-(first-|last-)?death(-\w+)?|x-delivery-count|Content-Encoding|rabbitmq\..*)$/;

export function toIncoming(
  { content, fields, properties }: Message,
  defaultType: string | undefined,
  attempt = 1,
): Incoming {
  const headers = new HeaderMap();
  for (const [name, value] of Object.entries<unknown>(properties.headers ?? {})) {
    const isPlain = typeof value !== 'object' || Buffer.isBuffer(value);
    if (value !== null && value !== undefined) headers.append(name, isPlain ? String(value) : JSON.stringify(value));
  }
  const action = headers.get(ACTION);
  if (action && !headers.has('SOAPAction')) headers.set('SOAPAction', action);
  const facts = {
    [CORRELATION_ID]: properties.correlationId,
    [MESSAGE_ID]: properties.messageId,
    [REPLY_TO]: properties.replyTo,
    RABBITMQ_ROUTING_KEY: fields.routingKey,
    RABBITMQ_REDELIVERED: fields.redelivered || attempt > 1,
  };
  const axis2: Values = new Map(Object.entries(facts).filter(([, value]) => value !== undefined));
  if (properties.correlationId) headers.set(CORRELATION_ID, properties.correlationId);
  if (properties.messageId) headers.set(MESSAGE_ID, properties.messageId);
  const type = labelled(properties.contentType || defaultType, properties.contentEncoding, headers);
  return { headers, axis2, payload: payloadOf(content, type, headers) };
}

/** Java clients put a charset in `contentEncoding`, and others a compression. */
function labelled(type: string | undefined, encoding: string | undefined, headers: HeaderMap): string | undefined {
  if (encoding && encodingOf(encoding)) headers.set('Content-Encoding', encoding);
  else if (type && encoding && parameterOf(type, 'charset') === undefined && isOtherCharset(encoding)) {
    return withParameter(type, 'charset', encoding);
  }
  return type;
}

function isOtherCharset(name: string): boolean {
  try {
    return canonicalCharset(name) !== 'utf-8';
  } catch {
    return false;
  }
}

export async function toPublication(message: FlowMessage): Promise<{ bytes: Buffer; options: Options.Publish }> {
  const { bytes, contentType } = await bodyOf(message);
  const headers = [...forwardedHeaders(message)].filter(([name]) => !NOT_FORWARDED.test(name));
  if (message.action) headers.push([ACTION, message.action]);
  const options = {
    headers: Object.fromEntries(headers),
    contentType,
    contentEncoding: message.headers.get('Content-Encoding'),
    messageId: instruction(message, MESSAGE_ID) ?? message.id,
    correlationId: instruction(message, CORRELATION_ID),
    persistent: true,
  };
  return { bytes, options };
}
