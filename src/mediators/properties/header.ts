import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, buildInlineXml, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import type { DynamicText } from '../../expression/expression.ts';
import { ensureHeader } from '../../message/envelope.ts';
import type { Message } from '../../message/message.ts';
import { setProperty } from '../../message/scopes.ts';
import { isQName } from '../../xml/names.ts';
import { parseXml } from '../../xml/reader.ts';
import { XmlElement } from '../../xml/tree.ts';

const ADDRESSING = new Map(
  Object.entries({ To: 'to', From: 'from', ReplyTo: 'replyTo', FaultTo: 'faultTo', RelatesTo: 'relatesTo' } as const),
);

const shape = {
  name: attr.key(
    'An HTTP header; To, From, Action, ReplyTo, FaultTo or RelatesTo; or the `prefix:name` of a SOAP header.',
  ),
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
  scope: attr.choice(['default', 'transport'], '`transport` for an HTTP header.').default('default'),
  action: attr.choice(['set', 'remove'], 'What to do.').default('set'),
  type: attr.choice(['STRING', 'OM'], '`OM` parses the value and nests it in the SOAP header.').default('STRING'),
  xml: content.xml('SOAP header blocks to add.'),
};

type HeaderFields = Fields<typeof shape>;
type Change = (message: Message) => void;

export const header = defineMediator({
  element: 'header',
  summary: 'Sets or removes an HTTP header, an addressing field or a SOAP header.',
  shape,
  compile(fields, scope) {
    const change = compileChange(fields, scope);
    return (message) => {
      change(message);
      return CONTINUE;
    };
  },
});

function compileChange(fields: HeaderFields, scope: Scope): Change {
  const name = fields.name?.text.trim();
  if (name === undefined) return addBlocks(fields, scope);
  const isRemoval = fields.action === 'remove';
  const text: DynamicText = isRemoval || fields.xml.length ? () => undefined : scope.valueOrExpression(fields);
  if (fields.xml[0] && (fields.scope === 'transport' || name === 'Action' || ADDRESSING.has(name))) {
    const hint = 'Give it "value" or "expression", and remove them.';
    scope.warn(
      'no-effect',
      `the header "${name}" holds no elements, so it is set to nothing`,
      hint,
      placeOf(fields.xml[0]),
    );
  }
  if (fields.scope === 'transport') {
    return (message) => setProperty(message, 'transport', name, isRemoval ? undefined : (text(message) ?? ''));
  }
  if (name === 'Action') return (message) => message.setAction(text(message));
  const field = ADDRESSING.get(name);
  if (!field) return changeBlock(fields, name, text, scope);
  return (message) => {
    message[field] = text(message);
  };
}

function addBlocks({ xml, scope: place, action }: HeaderFields, scope: Scope): Change {
  const blocks = xml.map(buildInlineXml);
  if (!blocks.length || place === 'transport' || action === 'remove')
    scope.error('missing', '<header> needs the attribute "name"');
  scope.readsPayload();
  return (message) => void ensureHeader(message.envelope).append(...blocks.map((block) => block.clone()));
}

function changeBlock(fields: HeaderFields, name: string, text: DynamicText, scope: Scope): Change {
  const [prefix, localName] = name.split(':');
  const namespace = localName && isQName(name) ? fields.name?.namespaces[prefix!] : undefined;
  if (!namespace) {
    const hint = 'For an HTTP header, add scope="transport".';
    scope.error(
      'invalid-value',
      `the SOAP header "${name}" needs a declared namespace prefix`,
      hint,
      placeOf(fields, 'name'),
    );
    return () => {};
  }
  scope.readsPayload();
  const children = fields.xml.map(buildInlineXml);
  return (message) => {
    if (fields.action === 'remove') {
      for (const block of message.soapHeader?.elements() ?? []) if (block.is(namespace, localName!)) block.remove();
      return;
    }
    const block = new XmlElement(name, namespace).append(...children.map((child) => child.clone()));
    const value = text(message);
    if (value && fields.type === 'OM') block.append(parseXml(value).root.clone());
    else if (value) block.setText(value);
    ensureHeader(message.envelope).append(block);
  };
}
