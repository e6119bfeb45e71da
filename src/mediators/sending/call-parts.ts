import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { JsonDocument } from '../../json/document.ts';
import { JsonNumber, type JsonValue } from '../../json/value.ts';
import { isXmlKind, MediaType } from '../../message/content-type.ts';
import { PAYLOAD_NAMESPACE } from '../../message/envelope.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { type PropertyValue, valueText } from '../../message/values.ts';
import { writeXml } from '../../xml/writer.ts';

export const sourceShape = {
  type: attr.choice(['body', 'property', 'inline', 'custom'], 'What is sent.').default('body'),
  contentType: attr.name('Its media type.'),
  text: content.source("The property's name, the content, or the expression."),
  xml: content.xml('The content, when it is XML.'),
};

export const targetShape = {
  type: attr.choice(['body', 'property', 'variable'], 'Where the reply goes.').default('body'),
  name: content.text('The name of the property or variable.'),
};

/** Gives a message the payload that a `<source>` names. */
export function compileSource(source: Fields<typeof sourceShape>, scope: Scope): (message: Message) => void {
  const { type, contentType } = source;
  const textOf = type === 'body' ? undefined : sourceText(source, scope);
  return (message) => {
    if (textOf) {
      const text = textOf(message);
      if (text === undefined) throw new Fault('The source of <call> has no value');
      const ownType = /^\s*</.test(text) ? MediaType.xml : /^\s*[[{]/.test(text) ? MediaType.json : MediaType.text;
      // Text goes out as it is, whatever it is labelled; XML and JSON are converted if the label differs.
      message.setPayload(
        new Payload(Buffer.from(text), ownType === MediaType.text ? (contentType ?? ownType) : ownType),
      );
      message.setMessageType(ownType);
    }
    if (contentType) message.setMessageType(contentType);
  };
}

function sourceText(source: Fields<typeof sourceShape>, scope: Scope): (message: Message) => string | undefined {
  const { type, text, xml } = source;
  const written = xml[0]?.xml ?? text?.text.trim();
  if (written === undefined)
    scope.error('missing', `a <source> of type ${type} needs content`, undefined, placeOf(source));
  if (type === 'inline' || !text) return () => written;
  if (type === 'property') {
    return ({ properties }) => (properties.has(written!) ? valueText(properties.get(written!)!) : undefined);
  }
  const expression = scope.expression(text, written);
  return (message) => {
    const node = expression.nodes?.(message)[0];
    return node?.kind === 'element' ? writeXml(node) : expression.text(message);
  };
}

/** The payload of a collected reply, as a property holds it. */
export function replyValue(reply: FlowMessage): PropertyValue | undefined {
  if (reply.payload.isEmpty) return undefined;
  if (reply.payload.isJson) return reply.json;
  const { content } = reply;
  return content?.namespace === PAYLOAD_NAMESPACE && !isXmlKind(reply.payload.kind) ? content.text : content?.clone();
}

/** A reply as a variable holds it: `payload`, `headers` and `attributes`. */
export function replyRecord(reply: FlowMessage): JsonDocument {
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
