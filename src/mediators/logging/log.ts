import type { LogLevel } from '../../diagnostics/log.ts';
import { defineMediator } from '../../engine/define.ts';
import { attr, child, namedValueShape } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import type { Message } from '../../message/message.ts';
import { valueText } from '../../message/values.ts';
import { writeXml } from '../../xml/writer.ts';

export const log = defineMediator({
  element: 'log',
  summary: 'Writes a line to the log, in the category `LogMediator`.',
  shape: {
    level: attr.choice(
      ['simple', 'headers', 'full', 'custom'],
      'What is written; `simple` unless there is a `<message>`.',
    ),
    category: attr.choice(['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL'], 'The severity.').default('INFO'),
    separator: attr.text('Between the parts; `\\n` and `\\t` are understood.').default(', '),
    logMessageID: attr.boolean('Starts the line with the message id.'),
    logFullPayload: attr.boolean('Ends the line with the payload.'),
    message: child.source('Text, which may hold `${…}` expressions.'),
    properties: child.list(
      'property',
      {
        ...namedValueShape,
        scope: attr.text('Has no effect here.'),
        type: attr.text('Has no effect here.'),
        action: attr.text('Has no effect here.'),
        description: attr.text('Prose for people.'),
      },
      'Written as `name = value`.',
    ),
  },
  compile(fields, scope) {
    const level = fields.level ?? (fields.message ? 'custom' : 'simple');
    const severity = fields.category.toLowerCase() as LogLevel;
    const separator = fields.separator.replaceAll('\\n', '\n').replaceAll('\\t', '\t');
    const text = fields.message && scope.embeddedText(fields.message);
    const pairs = fields.properties.map((property) => ({
      name: property.name,
      value: scope.valueOrExpression(property),
    }));
    const withPayload = level === 'full' || fields.logFullPayload;
    const logger = scope.log.category('LogMediator');
    if (withPayload || level === 'headers') scope.readsPayload();
    return (message) => {
      if (!logger.isEnabled(severity)) return CONTINUE;
      const isSimple = level === 'simple' || level === 'full';
      const parts = [
        ...(fields.logMessageID && !isSimple ? identity(message) : []),
        ...(text ? [text(message).trim()] : []),
        ...(isSimple ? addressing(message) : level === 'headers' ? soapHeaders(message) : []),
        ...pairs.map(({ name, value }) => `${name} = ${value(message) ?? null}`),
        ...(withPayload ? [payload(message)] : []),
      ];
      logger[severity](parts.join(separator), message.logFields);
      return CONTINUE;
    };
  },
});

function present(fields: Record<string, string | undefined>): string[] {
  return Object.entries(fields).flatMap(([name, value]) => (value ? [`${name}: ${value}`] : []));
}

function identity(message: Message): string[] {
  const correlation = message.axis2.get('correlation_id');
  return present({
    MessageID: message.id,
    correlation_id: correlation === undefined ? undefined : valueText(correlation),
  });
}

function addressing(message: Message): string[] {
  const { to, from, action, replyTo } = message;
  return [
    `To: ${to ?? ''}`,
    ...present({ From: from, WSAction: action, SOAPAction: action, ReplyTo: replyTo }),
    ...identity(message),
    `Direction: ${message.isResponse ? 'response' : 'request'}`,
  ];
}

function soapHeaders(message: Message): string[] {
  return (message.soapHeader?.elements() ?? []).map((block) => `${block.localName} : ${block.stringValue}`);
}

function payload(message: Message): string {
  if (message.payload.isJson) return `Payload: ${message.json!.text}`;
  return `Envelope: ${writeXml(message.envelope, { declaration: true })}`;
}
