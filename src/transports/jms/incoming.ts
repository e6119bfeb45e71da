import { isAscii } from 'node:buffer';
import { kindOf, MediaType, mediaTypeOf, parameterOf, withParameter } from '../../message/content-type.ts';
import { HeaderMap } from '../../message/headers.ts';
import type { Incoming } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { decodeText } from '../../platform/charset.ts';
import { isNcName } from '../../xml/names.ts';
import { XmlElement, XmlText } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { guessContentType, payloadOf } from '../common/broker-message.ts';
import type { JmsDestination, MapValue, Received } from './connection.ts';
import type { Mapping } from './mapping.ts';

export const MAP_NAMESPACE = 'http://axis.apache.org/axis2/java/transports/jms/map-payload';
/** Misspelt upstream, and so in users' files. */
export const CORRELATION_ID = 'JMS_COORELATION_ID';

/** `attempt` counts from 1. Throws when the body cannot be mediated. */
export function toIncoming(message: Received, from: JmsDestination, mapping: Mapping, attempt = 1): Incoming {
  const headers = headersOf(message, from, mapping, attempt);
  const { body } = message;
  if (body.kind === 'unreadable') throw new Error(body.reason);
  if (body.kind === 'map') return { headers, payload: payloadOf(mapAsXml(body.entries), MediaType.xml, headers) };
  const declared = declaredType(message, headers, mapping) ?? guessContentType(body.bytes);
  const type = body.kind === 'text' ? asUtf8(declared, body.bytes) : declared;
  const payload = payloadOf(body.bytes, type, headers);
  return { headers, payload: mapping.wrapper ? wrapped(payload, body.bytes, mapping.wrapper) : payload };
}

function headersOf(message: Received, from: JmsDestination, { hyphens }: Mapping, attempt: number): HeaderMap {
  const headers = new HeaderMap();
  for (const [name, value] of message.properties) {
    headers.append(hyphens === 'replace' ? name.replaceAll('_DASHED_', '-') : name, value);
  }
  const fields = {
    JMS_MESSAGE_ID: message.id,
    [CORRELATION_ID]: message.correlationId,
    JMS_DESTINATION: from.name,
    JMS_REPLY_TO: message.replyTo?.name,
    JMS_TYPE: message.type,
    JMS_DELIVERY_MODE: message.isPersistent ? 2 : 1,
    JMS_PRIORITY: message.priority ?? 4,
    JMS_EXPIRATION: message.expiration ?? 0,
    JMS_TIMESTAMP: message.timestamp,
    JMS_REDELIVERED: message.isRedelivered || attempt > 1,
    JMSXDeliveryCount: attempt + Number(message.isRedelivered),
  };
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) headers.set(name, String(value));
  return headers;
}

function declaredType({ body, type }: Received, headers: HeaderMap, { typeRules }: Mapping): string | undefined {
  for (const { test, value } of typeRules) {
    const found =
      test === 'jmsProperty' ? headers.get(value) : (test === 'default' || test === `${body.kind}Message`) && value;
    if (found) return found;
  }
  const ofProperty = headers.get('Content-Type') ?? headers.get('ContentType');
  return ofProperty || (type && /^(text|application)\/\S/.test(type) ? type : undefined);
}

/** A TextMessage is characters, which reach us as UTF-8 whatever its label or XML declaration says. */
function asUtf8(type: string, bytes: Buffer): string {
  const isSelfEvident =
    kindOf(mediaTypeOf(type)) === 'json' || (isAscii(bytes) && !bytes.subarray(0, 80).includes('encoding'));
  return isSelfEvident && parameterOf(type, 'charset') === undefined ? type : withParameter(type, 'charset', 'UTF-8');
}

function wrapped(payload: Payload, bytes: Buffer, wrapper: NonNullable<Mapping['wrapper']>): Payload {
  const { kind, contentType } = payload;
  if (kind !== 'text' && kind !== 'binary') return payload;
  const view = (): XmlElement =>
    new XmlElement(wrapper.name, wrapper.namespace).append(
      new XmlText(kind === 'text' ? decodeText(bytes, payload.charset) : bytes.toString('base64')),
    );
  return new Payload(bytes, contentType, { view });
}

function mapAsXml(entries: ReadonlyMap<string, MapValue>): Buffer {
  const map = new XmlElement('JMSMap', MAP_NAMESPACE);
  for (const [key, value] of entries) {
    if (!isNcName(key)) throw new Error(`The map message's key ${JSON.stringify(key)} is not an XML name`);
    const text = Buffer.isBuffer(value) ? value.toString('base64') : String(value);
    map.append(new XmlElement(key, MAP_NAMESPACE).append(new XmlText(text)));
  }
  return Buffer.from(writeXml(map));
}
