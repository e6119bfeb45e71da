import rhea, { type Message } from 'rhea';
import type { JmsBody, JmsDestination, JmsMessage, MapValue, Received } from '../connection.ts';

// Annotations and codes of the AMQP JMS mapping.
const MESSAGE_TYPE = 'x-opt-jms-msg-type';
const REPLY_TYPE = 'x-opt-jms-reply-to';
const TYPE_CODES = { map: 2, bytes: 3, text: 5 } as const;
const DATA_SECTION = 0x75;

interface Section {
  readonly typecode?: number;
  readonly content?: Buffer | Buffer[];
}

export function toAmqp(message: JmsMessage, id: string, addressOf: (to: JmsDestination) => string): Message {
  const { body, replyTo, priority, expiration, correlationId, type } = message;
  if (body.kind === 'unreadable') throw new Error(body.reason);
  const contentType = message.properties.get('Content-Type');
  const replyType = replyTo && { queue: 0, topic: 1, raw: 2 }[replyTo.type];
  return {
    body:
      body.kind === 'map'
        ? Object.fromEntries(body.entries)
        : body.kind === 'text'
          ? body.bytes.toString()
          : rhea.message.data_section(body.bytes),
    message_id: id,
    durable: message.isPersistent,
    creation_time: new Date(),
    application_properties: Object.fromEntries(message.properties),
    message_annotations: {
      [MESSAGE_TYPE]: rhea.types.wrap_byte(TYPE_CODES[body.kind]),
      ...(replyType !== undefined && { [REPLY_TYPE]: rhea.types.wrap_byte(replyType) }),
    },
    ...(contentType && body.kind === 'bytes' && { content_type: contentType }),
    ...(correlationId !== undefined && { correlation_id: correlationId }),
    ...(replyTo && { reply_to: addressOf(replyTo) }),
    ...(type !== undefined && { subject: type }),
    ...(priority !== undefined && { priority }),
    ...(expiration && {
      absolute_expiry_time: new Date(expiration),
      ttl: Math.min(Math.max(expiration - Date.now(), 1), 2 ** 32 - 1),
    }),
  };
}

export function fromAmqp(message: Message, settle: Pick<Received, 'acknowledge' | 'reject'>): Received {
  const written = Object.entries<unknown>(message.application_properties ?? {});
  const properties = new Map(written.map(([name, value]) => [name, textOf(value) ?? '']));
  if (message.content_type && !properties.has('Content-Type')) properties.set('Content-Type', message.content_type);
  return {
    body: bodyOf(message.body),
    properties,
    id: textOf(message.message_id),
    correlationId: textOf(message.correlation_id),
    replyTo: message.reply_to ? { type: 'raw', name: message.reply_to } : undefined,
    type: message.subject ?? undefined,
    isPersistent: message.durable === true,
    priority: message.priority ?? undefined,
    expiration: Number(message.absolute_expiry_time) || undefined,
    timestamp: Number(message.creation_time) || undefined,
    isRedelivered: (message.delivery_count ?? 0) > 0,
    ...settle,
  };
}

function textOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (!Buffer.isBuffer(value)) return String(value instanceof Date ? value.getTime() : value);
  return value.length === 16 ? rhea.uuid_to_string(value) : value.toString('hex');
}

function bodyOf(body: unknown): JmsBody {
  if (Buffer.isBuffer(body)) return { kind: 'bytes', bytes: body };
  if (typeof body !== 'object' || body === null) return { kind: 'text', bytes: Buffer.from(String(body ?? '')) };
  if (Object.getPrototypeOf(body) === Object.prototype) {
    const entries = Object.entries(body).map(([key, value]): [string, MapValue] => [
      key,
      typeof value === 'object' && !Buffer.isBuffer(value) ? JSON.stringify(value) : value,
    ]);
    return { kind: 'map', entries: new Map(entries) };
  }
  const { typecode, content = [] } = body as Section;
  if (typecode === DATA_SECTION) return { kind: 'bytes', bytes: Buffer.concat([content].flat()) };
  return { kind: 'unreadable', reason: 'Its body is neither text, bytes nor a map' };
}
