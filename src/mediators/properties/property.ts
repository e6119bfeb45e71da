import { errorText } from '../../diagnostics/error-text.ts';
import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, buildInlineXml, content, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE, type Step } from '../../engine/step.ts';
import { compileJavaRegex } from '../../java/regex.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { setProperty, WRITABLE_SCOPES } from '../../message/scopes.ts';
import { toType, VALUE_TYPES } from '../../message/value-types.ts';
import type { PropertyValue } from '../../message/values.ts';
import { XmlElement } from '../../xml/tree.ts';

export const propertyShape = {
  name: attr.key('Its name.').required(),
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
  scope: attr.choice(WRITABLE_SCOPES, 'Where it is kept.').default('default'),
  type: attr.choice(VALUE_TYPES, 'What the value is converted to.').default('STRING'),
  action: attr.choice(['set', 'remove'], 'What to do.').default('set'),
  pattern: attr.regex('Must match the whole value; otherwise the value is empty.'),
  group: attr.integer('The group of `pattern` that becomes the value.', 0),
  description: attr.text('Prose for people.'),
  xml: content.xml('An XML value.'),
};

type PropertyFields = Fields<typeof propertyShape>;
type ValueSource = (message: Message) => PropertyValue | undefined;

export const property = defineMediator({
  element: 'property',
  summary: 'Sets or removes a property.',
  shape: propertyShape,
  compile: compileProperty,
});

export function compileProperty(fields: PropertyFields, scope: Scope): Step {
  const nameOf = scope.dynamicText(fields.name);
  const place = fields.scope;
  const valueOfProperty = fields.action === 'set' ? compileValue(fields, scope) : undefined;
  return (message) => {
    const name = nameOf(message);
    if (!name) throw new Fault(`The property name ${fields.name.text} has no value`);
    const value = valueOfProperty?.(message);
    // Upstream's null removes an axis2 or operation property, empties a header, and leaves any other as it was.
    if (value !== undefined || !valueOfProperty || place === 'axis2' || place === 'operation')
      setProperty(message, place, name, value);
    else if (place === 'transport') setProperty(message, place, name, '');
    return CONTINUE;
  };
}

function compileValue(fields: PropertyFields, scope: Scope): ValueSource {
  const { value, expression: source, xml, type } = fields;
  const at = placeOf(fields);
  const extract = compilePattern(fields, scope);
  if (value !== undefined || (xml[0] && !source)) {
    const fixed =
      value === undefined
        ? buildInlineXml(xml[0]!)
        : scope.attempt(() => toType(extract(value), type), 'invalid-value', at);
    if (source) scope.warn('no-effect', '"expression" has no effect beside "value"', 'Remove one.', placeOf(source));
    return fixed instanceof XmlElement ? () => fixed.clone() : () => fixed;
  }
  if (!source) {
    scope.error(
      'missing',
      '<property> needs "value", "expression" or a child element',
      'To remove it, write action="remove".',
      at,
    );
    return () => undefined;
  }
  const expression = scope.expression(source);
  return (message) => {
    // An element with text of its own has that text as its string value, which would not parse as XML.
    const node = type === 'OM' ? expression.nodes?.(message)[0] : undefined;
    if (node?.kind === 'element' && !node.text.trim().startsWith('<')) return node.clone();
    const text = expression.text(message);
    if (text === undefined) return type === 'BOOLEAN' ? false : undefined;
    if (type === 'OM' && !text) return undefined;
    try {
      return toType(extract(text), type);
    } catch (error) {
      throw new Fault(`The property ${fields.name.text} cannot be set: ${errorText(error)}`);
    }
  };
}

function compilePattern(fields: PropertyFields, scope: Scope): (text: string) => string {
  const { pattern, group = 0 } = fields;
  if (pattern === undefined) {
    if (fields.group !== undefined)
      scope.error('missing', '"group" needs a "pattern"', undefined, placeOf(fields, 'group'));
    return (text) => text;
  }
  const regex = compileJavaRegex(pattern);
  if (group > regex.groupCount)
    scope.warn(
      'invalid-value',
      `the pattern has no group ${group}, so the value is always empty`,
      undefined,
      placeOf(fields, 'group'),
    );
  return (text) => regex.match(text)?.[group] ?? '';
}
