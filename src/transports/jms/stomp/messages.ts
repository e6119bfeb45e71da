import { errorText } from '../../../diagnostics/error-text.ts';
import { parseXml } from '../../../xml/reader.ts';
import { XmlElement, XmlText } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';
import type { JmsBody, JmsDestination, JmsMessage, MapValue, Received } from '../connection.ts';
import type { Frame } from './frames.ts';

/** ActiveMQ's way to carry a MapMessage. */
const MAP_TRANSFORMATION = 'jms-map-xml';

/** Headers that mean something to the protocol or the broker, so no message property may go by their names. */
const RESERVED = new Set([
  ...['ack', 'amq-msg-type', 'browser', 'content-length', 'correlation-id', 'destination', 'destination-type'],
  ...['expires', 'expiration', 'message-id', 'original-destination', 'persistent', 'priority', 'receipt'],
  ...['redelivered', 'reply-to', 'subscription', 'timestamp', 'transaction', 'transformation', 'type'],
  'transformation-error',
]);

export function addressOf({ type, name }: JmsDestination): string {
  return type === 'raw' ? name : `/${type}/${name}`;
}

function destinationOf(address: string): JmsDestination {
  const [, type, name] = /^\/(queue|topic)\/(.*)$/s.exec(address) ?? [];
  return name === undefined ? { type: 'raw', name: address } : { type: type as 'queue' | 'topic', name };
}

/** ActiveMQ makes a BytesMessage of a frame with a content-length, and a TextMessage of one without. */
export function toFrame(message: JmsMessage): { headers: [string, string | undefined][]; body: Buffer } {
  const { body, replyTo } = message;
  if (body.kind === 'unreadable') throw new Error(body.reason);
  const bytes = body.kind === 'map' ? writeMap(body.entries) : body.bytes;
  const isSized =
    body.kind === 'bytes' || bytes.includes(0) || (bytes.length === 0 && !message.properties.has('Content-Type'));
  const headers: [string, string | undefined][] = [
    ['content-length', isSized ? String(bytes.length) : undefined],
    ['transformation', body.kind === 'map' ? MAP_TRANSFORMATION : undefined],
    ['persistent', String(message.isPersistent)],
    ['correlation-id', message.correlationId],
    ['reply-to', replyTo && addressOf(replyTo)],
    ['type', message.type],
    ['priority', message.priority?.toString()],
    ['expires', message.expiration?.toString()],
  ];
  for (const property of message.properties) if (!RESERVED.has(property[0].trim())) headers.push(property);
  return { headers, body: bytes };
}

export function fromFrame(frame: Frame, settle: Pick<Received, 'acknowledge' | 'reject'>): Received {
  const { headers } = frame;
  const replyTo = headers.get('reply-to');
  const properties = new Map<string, string>();
  for (const [name, value] of headers) if (!RESERVED.has(name)) properties.set(name, value);
  return {
    body: bodyOf(frame),
    properties,
    id: headers.get('message-id'),
    correlationId: headers.get('correlation-id'),
    replyTo: replyTo ? destinationOf(replyTo) : undefined,
    type: headers.get('type'),
    isPersistent: headers.get('persistent') === 'true',
    priority: headers.has('priority') ? Number(headers.get('priority')) : undefined,
    expiration: Number(headers.get('expires')) || undefined,
    timestamp: Number(headers.get('timestamp')) || undefined,
    isRedelivered: headers.get('redelivered') === 'true',
    mayHaveLostBody: frame.body?.length === 0 && !headers.has('content-length') && !headers.has('Content-Type'),
    ...settle,
  };
}

function bodyOf({ headers, body }: Frame): JmsBody {
  if (!body) return { kind: 'unreadable', reason: 'The message is larger than limits.body_bytes' };
  if (headers.has('content-length')) return { kind: 'bytes', bytes: body };
  if (headers.get('transformation') !== MAP_TRANSFORMATION) return { kind: 'text', bytes: body };
  try {
    return { kind: 'map', entries: readMap(body) };
  } catch (error) {
    return { kind: 'unreadable', reason: `The map message cannot be read: ${errorText(error)}` };
  }
}

function readMap(bytes: Buffer): Map<string, MapValue> {
  const { root } = parseXml(bytes);
  if (root.localName !== 'map') throw new Error(`it is a <${root.localName}>`);
  const pairs = root.elements().map((entry) => entry.elements());
  return new Map(pairs.map(([key, value]) => [key?.text ?? '', value?.text ?? '']));
}

function writeMap(entries: ReadonlyMap<string, MapValue>): Buffer {
  const item = (value: MapValue): XmlElement =>
    Buffer.isBuffer(value)
      ? new XmlElement('byte-array').append(new XmlText(value.toString('base64')))
      : new XmlElement('string').append(new XmlText(String(value)));
  const map = new XmlElement('map');
  for (const [key, value] of entries) map.append(new XmlElement('entry').append(item(key), item(value)));
  return Buffer.from(writeXml(map));
}
