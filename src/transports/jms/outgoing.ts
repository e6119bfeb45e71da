import { isUtf8 } from 'node:buffer';
import type { FlowMessage } from '../../engine/flow-message.ts';
import { kindOf, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import { canonicalCharset, decodeText } from '../../platform/charset.ts';
import { bodyOf, forwardedHeaders, instruction } from '../common/broker-message.ts';
import type { Content } from '../common/departure.ts';
import type { JmsBody, JmsMessage } from './connection.ts';
import { CORRELATION_ID, MAP_NAMESPACE } from './incoming.ts';
import type { Mapping } from './mapping.ts';

/** These are the message's own fields, or are the broker's to set. */
const NOT_PROPERTIES = /^JMS(?!XGroup)/;
const KINDS = new Map<string, 'text' | 'bytes' | 'map'>([
  ['JMS_TEXT_MESSAGE', 'text'],
  ['JMS_BYTE_MESSAGE', 'bytes'],
  ['JMS_MAP_MESSAGE', 'map'],
]);

export async function toJms(message: FlowMessage, { hyphens, typeProperty }: Mapping): Promise<JmsMessage> {
  const { body, contentType } = shaped(message, await bodyOf(message));
  const headers = forwardedHeaders(message);
  if (contentType) headers.set('Content-Type', contentType);
  if (contentType && typeProperty) headers.set(typeProperty, contentType);
  if (message.action && (message.hasNewAction || !message.headers.has('SOAPAction')))
    headers.set('SOAPAction', message.action);
  const properties = new Map<string, string>();
  for (const [name, value] of headers) {
    if (NOT_PROPERTIES.test(name)) continue;
    properties.set(hyphens === 'none' ? name : name.replaceAll('-', hyphens === 'replace' ? '_DASHED_' : ''), value);
  }
  const timeToLive = wholeNumber(message, 'JMS_TIME_TO_LIVE');
  return {
    body,
    properties,
    correlationId: instruction(message, CORRELATION_ID) ?? instruction(message, 'JMS_CORRELATION_ID'),
    type: instruction(message, 'JMS_TYPE'),
    isPersistent: !/^(1|NON_PERSISTENT)$/i.test(instruction(message, 'JMS_DELIVERY_MODE') ?? ''),
    priority: wholeNumber(message, 'JMS_PRIORITY', 9),
    expiration: timeToLive ? Date.now() + timeToLive : wholeNumber(message, 'JMS_EXPIRATION') || undefined,
  };
}

export function wholeNumber(message: FlowMessage, name: string, most = Number.MAX_SAFE_INTEGER): number | undefined {
  const text = instruction(message, name);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw new Fault(`${name} must be a whole number from 0 to ${most}, not ${JSON.stringify(text)}`);
}

function shaped(
  message: FlowMessage,
  { bytes, contentType }: Content,
): { body: JmsBody; contentType: string | undefined } {
  const asked = instruction(message, 'JMS_MESSAGE_TYPE');
  if (asked !== undefined && !KINDS.has(asked))
    throw new Fault(`JMS_MESSAGE_TYPE must be one of ${[...KINDS.keys()].join(', ')}`);
  const payloadKind = contentType === undefined ? undefined : kindOf(mediaTypeOf(contentType));
  const isOpaque = payloadKind === 'binary' || payloadKind === 'multipart' || message.headers.has('Content-Encoding');
  const isMap = !isOpaque && bytes.includes(MAP_NAMESPACE) && message.content?.is(MAP_NAMESPACE, 'JMSMap');
  const kind = KINDS.get(asked ?? '') ?? (isMap ? 'map' : isOpaque ? 'bytes' : 'text');
  if (kind === 'map') {
    const entries = new Map(message.content?.elements().map((child) => [child.localName, child.stringValue]));
    return { body: { kind, entries }, contentType: undefined };
  }
  const charset = parameterOf(contentType, 'charset');
  if (kind === 'text' && canonicalCharset(charset) !== 'utf-8') {
    const body = { kind, bytes: Buffer.from(decodeText(bytes, charset)) };
    return { body, contentType: withParameter(contentType!, 'charset', 'UTF-8') };
  }
  // Bytes that are not the characters they claim to be would be altered in a TextMessage.
  return { body: { kind: isUtf8(bytes) ? kind : 'bytes', bytes }, contentType };
}
