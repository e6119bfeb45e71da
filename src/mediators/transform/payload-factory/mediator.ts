import { errorText } from '../../../diagnostics/error-text.ts';
import { defineMediator } from '../../../engine/define.ts';
import type { Scope } from '../../../engine/scope.ts';
import { attr, buildInlineXml, child, content, type Fields, placeOf, type Source } from '../../../engine/spec/index.ts';
import { CONTINUE } from '../../../engine/step.ts';
import { JsonDocument } from '../../../json/document.ts';
import { MediaType } from '../../../message/content-type.ts';
import { Fault } from '../../../message/fault.ts';
import type { Message } from '../../../message/message.ts';
import { Payload } from '../../../message/payload.ts';
import { perResource, type Resource } from '../../../message/resource.ts';
import type { XmlElement } from '../../../xml/tree.ts';
import { writeXml } from '../../../xml/writer.ts';
import { fixedResource } from '../../resources.ts';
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
    const args = (fields.args?.items ?? []).map((argument) => compileArgument(argument, scope));
    const format = (fields.language === 'freemarker' ? freeMarkerFormat : defaultFormat)(fields, args, scope);
    return (message) => {
      SETTERS[type](message, format(message));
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

function defaultFormat(fields: Fields<typeof shape>, args: readonly Argument[], scope: Scope): Format {
  const at = placeOf(fields.format);
  const unfilled = (placeholder: string): void =>
    scope.warn('note', `${placeholder} in the format has no <arg>, so it stays as text`, undefined, at);
  const compile: Compiler = (source) => compileDefaultFormat(source, fields.type, args, unfilled);
  if (fields.format.key) return storedFormat(fields.format.key, fields.type === 'xml', compile, scope);
  return scope.attempt(() => compile(inlineSource(fields, scope)), 'invalid-expression', at) ?? (() => '');
}

function freeMarkerFormat(fields: Fields<typeof shape>, args: readonly Argument[], scope: Scope): Format {
  let compile: Compiler;
  let inline: Format;
  const { key } = fields.format;
  scope.prepare(async () => {
    const { compileFreeMarkerFormat, UnsupportedFeature } = await import('../freemarker/format.ts');
    compile = ({ text }) => compileFreeMarkerFormat(text, fields.type, args);
    try {
      if (!key) inline = compile(inlineSource(fields, scope));
      // A stored template is compiled again when it is used; this reports its faults at load.
      else compileFreeMarkerFormat(fixedResource(key, scope)?.text ?? '', fields.type, args);
    } catch (error) {
      const isLacking = error instanceof UnsupportedFeature;
      const hint = isLacking ? 'docs/freemarker.md lists what is supported.' : undefined;
      scope.error(isLacking ? 'unsupported' : 'invalid-expression', errorText(error), hint, placeOf(fields.format));
    }
  });
  return key ? storedFormat(key, false, (source) => compile(source), scope) : (message) => inline(message);
}

function storedFormat(key: Source, mayBeElement: boolean, compile: Compiler, scope: Scope): Format {
  const resourceOf = scope.resourceByKey(key);
  const compiled = perResource((resource) => compile(storedSource(resource, mayBeElement)));
  return (message) => compiled(resourceOf(message))(message);
}

function inlineSource({ format, type }: Fields<typeof shape>, scope: Scope): FormatSource {
  const [xml, second] = format.xml;
  if (second)
    scope.warn('no-effect', 'only the first element in <format> is used', 'Wrap them in one.', placeOf(second));
  if (xml && type === 'xml') return elementSource(buildInlineXml(xml));
  if (xml)
    scope.warn(
      'no-effect',
      `an element in a ${type} format is left out`,
      'Put the format in a CDATA section.',
      placeOf(xml),
    );
  return { text: format.source?.text ?? '', namespaces: format.source?.namespaces ?? {}, isEscaped: false };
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
    message.setXml(firstElementOf(result, message));
    if (!XML_TYPES.includes(message.messageType)) message.setMessageType(MediaType.xml);
  },
};

function firstElementOf(content: string | Buffer, message: Message): XmlElement {
  let cause = 'it has no element';
  try {
    const element = parseFragment(content, message).firstElement();
    if (element) return element;
  } catch (error) {
    cause = errorText(error);
  }
  throw new Fault(`The payload that payloadFactory made is not XML: ${cause}`);
}
