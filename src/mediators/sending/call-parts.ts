import type { Scope } from '../../engine/scope.ts';
import { attr, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { MediaType } from '../../message/content-type.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { Payload } from '../../message/payload.ts';
import { valueText } from '../../message/values.ts';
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
