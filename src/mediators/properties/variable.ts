import { defineMediator } from '../../engine/define.ts';
import type { Scope } from '../../engine/scope.ts';
import { attr, type Fields, placeOf } from '../../engine/spec/index.ts';
import { CONTINUE } from '../../engine/step.ts';
import type { Expression } from '../../expression/expression.ts';
import { JsonDocument } from '../../json/document.ts';
import { tryParseJson } from '../../json/reader.ts';
import { JsonNumber, type JsonValue } from '../../json/value.ts';
import { propertyOfJson } from '../../message/conversion/property-json.ts';
import { Fault } from '../../message/fault.ts';
import type { Message } from '../../message/message.ts';
import { toType, type ValueType } from '../../message/value-types.ts';
import { isNodeList, type PropertyValue } from '../../message/values.ts';
import { XmlElement } from '../../xml/tree.ts';

type Reader = (message: Message) => PropertyValue;

const shape = {
  name: attr.name('Its name.').required(),
  action: attr.choice(['set', 'remove'], 'What to do.').default('set'),
  type: attr.choice(
    ['STRING', 'BOOLEAN', 'INTEGER', 'LONG', 'DOUBLE', 'JSON', 'XML', 'OM'],
    'A value is converted to it, and the result of an expression must already have it.',
  ),
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
};

export const variable = defineMediator({
  element: 'variable',
  summary: 'Sets or removes a variable, which `${vars.name}` reads.',
  shape,
  compile(fields, scope) {
    const read = fields.action === 'set' ? readerOf(fields, scope) : undefined;
    return (message) => {
      if (read) message.variables.set(fields.name, read(message));
      else message.variables.delete(fields.name);
      return CONTINUE;
    };
  },
});

function readerOf(fields: Fields<typeof shape>, scope: Scope): Reader | undefined {
  const type = fields.type === 'XML' ? 'OM' : fields.type;
  if (fields.value !== undefined) {
    if (fields.expression)
      scope.warn('no-effect', '"expression" has no effect beside "value"', 'Remove one.', placeOf(fields.expression));
    const value = toType(fields.value, type ?? 'STRING');
    return () => (value instanceof XmlElement ? value.clone() : value);
  }
  if (!fields.expression) return scope.error('missing', '<variable> needs "value" or "expression"');
  const expression = scope.expression(fields.expression);
  if (!type) return (message) => untyped(expression, message);
  return (message) => {
    const value = typed(expression, type, message);
    if (value !== undefined) return value;
    throw new Fault(
      `The result of ${expression.source} is not of the type ${fields.type} of the variable "${fields.name}"`,
    );
  };
}

function untyped(expression: Expression, message: Message): PropertyValue {
  if (expression.language === 'json-eval') return propertyOfJson(expression.json!(message) ?? '');
  const value = expression.value(message) ?? '';
  if (!isNodeList(value)) return value instanceof XmlElement ? value.clone() : value;
  const [first, second] = value;
  return first instanceof XmlElement && first.firstElement() && !second
    ? first.clone()
    : (expression.text(message) ?? '');
}

function soleElement(expression: Expression, message: Message): XmlElement | undefined {
  const [first, second] = expression.nodes?.(message) ?? [];
  return first instanceof XmlElement && !second ? first : undefined;
}

function typed(expression: Expression, type: ValueType, message: Message): PropertyValue | undefined {
  if (type === 'STRING') return expression.text(message) ?? '';
  const element = type === 'OM' ? soleElement(expression, message) : undefined;
  if (element && !element.text.trimStart().startsWith('<')) return element.clone();
  try {
    if (type === 'OM' || !expression.json) return toType(expression.text(message) ?? '', type);
    return checked(expression.json(message), type);
  } catch (error) {
    if (error instanceof Fault) throw error;
    return undefined;
  }
}

function checked(json: JsonValue | undefined, type: ValueType): PropertyValue | undefined {
  if (json === undefined) return undefined;
  if (type === 'BOOLEAN') return typeof json === 'boolean' ? json : undefined;
  if (type === 'JSON')
    return JsonDocument.fromValue((typeof json === 'string' && /^\s*[{[]/.test(json) && tryParseJson(json)) || json);
  if (!(json instanceof JsonNumber)) return undefined;
  return type === 'DOUBLE' || Number.isInteger(json.value) ? toType(json.text.replace(/\.0+$/, ''), type) : undefined;
}
