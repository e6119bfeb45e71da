import { JsonDocument } from '../json/document.ts';
import { JsonNumber, type JsonValue } from '../json/value.ts';
import { isXmlKind } from './content-type.ts';
import { PAYLOAD_NAMESPACE } from './envelope.ts';
import type { Message } from './message.ts';
import { type PropertyValue, valueText } from './values.ts';

/** The payload of a collected reply, as a property holds it. */
export function replyValue(reply: Message): PropertyValue | undefined {
  if (reply.payload.isEmpty) return undefined;
  if (reply.payload.isJson) return reply.json;
  const { content } = reply;
  return content?.namespace === PAYLOAD_NAMESPACE && !isXmlKind(reply.payload.kind) ? content.text : content?.clone();
}

/** A reply as a variable holds it: `payload`, `headers` and `attributes`. */
export function replyRecord(reply: Message): JsonDocument {
  const value = replyValue(reply);
  const status = reply.axis2.get('HTTP_SC');
  return JsonDocument.fromValue(
    new Map<string, JsonValue>([
      ['payload', value instanceof JsonDocument ? value.value : value === undefined ? null : valueText(value)],
      ['headers', new Map(reply.headers)],
      ['attributes', new Map(status === undefined ? [] : [['statusCode', new JsonNumber(valueText(status))]])],
    ]),
  );
}
