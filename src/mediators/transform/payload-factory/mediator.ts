import { errorText } from '../../../diagnostics/error-text.ts';
import { defineMediator } from '../../../engine/define.ts';
import type { Scope } from '../../../engine/scope.ts';
import { attr, buildInlineXml, child, content, type Fields, placeOf } from '../../../engine/spec/index.ts';
import { CONTINUE } from '../../../engine/step.ts';
import { JsonDocument } from '../../../json/document.ts';
import { MediaType } from '../../../message/content-type.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import { Payload } from '../../../message/payload.ts';
import { perResource, type Resource } from '../../../message/resource.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';
import { compileDefaultFormat, type Format, type FormatSource } from './default-format.ts';
import { type Argument, argumentOf, parseFragment } from './insertion.ts';
import type { FormatType } from './places.ts';

const argumentShape = {
  value: attr.text('A fixed value.'),
  expression: attr.expression('A computed value.'),
  evaluator: attr.choice(['xml', 'json'], 'With `json`, the expression is a JSONPath.').default('xml'),
  literal: attr.boolean('Inserts the value without converting it between JSON and XML.').default(false),
};

const formatShape = {
  key: attr.key('A local entry or registry resource that holds the format.'),
  xml: content.xml('The format, as XML.'),
  source: content.source('The format, as text.'),
};

const shape = {
  type: attr.choice(['xml', 'json', 'text'], 'The kind of payload to make.').default('xml').named('media-type'),
  language: attr
    .choice(['default', 'regex', 'freemarker'], 'The language of the format; `regex` is the default one.')
    .default('default')
    .named('template-type'),
  escapeXmlChars: attr.boolean('Needless: values are always escaped for the place that they go into.'),
  format: child
    .element(formatShape, 'The new payload, with `$1`, `$2`… for arguments and `${…}` for expressions.')
    .required(),
  args: child.element({ items: child.list('arg', argumentShape, 'One argument.') }, 'The values of `$1`, `$2`…'),
};

type Compiler = (source: FormatSource) => Format;

export const payloadFactory = defineMediator({
  element: 'payloadFactory',
  summary: 'Replaces the payload with one made from a format.',
  shape,
  compile(fields, scope) {
    scope.readsPayload();
    const { type } = fields;
    const at = placeOf(fields.format);
    const args = (fields.args?.items ?? []).map((argument) => compileArgument(argument, scope));
    const unfilled = (placeholder: string): void =>
      scope.warn('note', `${placeholder} in the format has no <arg>, so it stays as text`, undefined, at);
    if (fields.language === 'freemarker') scope.error('unsupported', 'FreeMarker templates are not supported');
    const format = formatOf(fields, scope, (source) => compileDefaultFormat(source, type, args, unfilled));
    return (message) => {
      SETTERS[type](message, format!(message));
      return CONTINUE;
    };
  },
});

function compileArgument(fields: Fields<typeof argumentShape>, scope: Scope): Argument {
  const { value, expression, evaluator, literal } = fields;
  if (value !== undefined || !expression) {
    if (value === undefined) scope.error('missing', '<arg> needs "value" or "expression"', undefined, placeOf(fields));
    return { read: () => value, text: () => value, isJson: false, isLiteral: literal };
  }
  const isBarePath = evaluator === 'json' && !/^\s*(?:json-eval\(|\$\{)/.test(expression.text);
  return argumentOf(scope.expression(expression, isBarePath ? `json-eval(${expression.text})` : undefined), literal);
}

function formatOf(
  { format, type, language }: Fields<typeof shape>,
  scope: Scope,
  compile: Compiler,
): Format | undefined {
  const at = placeOf(format);
  if (format.key) {
    const resourceOf = scope.resourceByKey(format.key);
    const compiled = perResource((resource) =>
      compile(storedSource(resource, type === 'xml' && language !== 'freemarker')),
    );
    return (message) => compiled(resourceOf(message))(message);
  }
  const [xml, second] = format.xml;
  if (second)
    scope.warn('no-effect', 'only the first element in <format> is used', 'Wrap them in one.', placeOf(second));
  if (xml && type !== 'xml') {
    scope.warn(
      'no-effect',
      `an element in a ${type} format is left out`,
      'Put the format in a CDATA section.',
      placeOf(xml),
    );
  }
  const { text = '', namespaces = {} } = format.source ?? {};
  const source = xml && type === 'xml' ? elementSource(buildInlineXml(xml)) : { text, namespaces, isEscaped: false };
  return scope.attempt(() => compile(source), 'invalid-expression', at);
}

function storedSource(resource: Resource, mayBeElement: boolean): FormatSource {
  if (mayBeElement && resource.looksLikeXml) return elementSource(resource.xml.clone());
  return { text: resource.text, namespaces: {}, isEscaped: false };
}

function elementSource(element: XmlElement): FormatSource {
  dropIndentation(element);
  return { text: writeXml(element), namespaces: Object.fromEntries(element.namespacesInScope()), isEscaped: true };
}

function dropIndentation(element: XmlElement): void {
  for (const node of element.children) {
    if (node.kind === 'element') dropIndentation(node);
    else if (node.kind === 'text' && node.value.trim() === '') node.remove();
  }
}

const XML_TYPES: readonly (string | undefined)[] = [MediaType.xml, MediaType.soap11, MediaType.soap12];

const SETTERS: Readonly<Record<FormatType, (message: Message, result: string | Buffer) => void>> = {
  json(message, result) {
    const { maxDepth } = message.readOptions;
    if (result === '') message.setPayload(new Payload());
    else if (typeof result === 'string') message.setJson(JsonDocument.fromText(result.trim(), maxDepth));
    else message.setJson(JsonDocument.fromBytes(result, maxDepth));
    message.setMessageType(MediaType.json);
  },
  text(message, result) {
    message.setText(result.toString().trim());
    message.setMessageType(MediaType.text);
  },
  xml(message, result) {
    message.setXml(firstElementOf(result.toString(), message));
    if (!XML_TYPES.includes(message.messageType)) message.setMessageType(MediaType.xml);
  },
};

function firstElementOf(text: string, message: Message): XmlElement {
  let cause = 'it has no element';
  try {
    const element = parseFragment(text, message).firstElement();
    if (element) return element;
  } catch (error) {
    cause = errorText(error);
  }
  throw new Fault(`The payload that payloadFactory made is not XML: ${cause}`);
}
