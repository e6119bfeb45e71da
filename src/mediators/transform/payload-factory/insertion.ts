import type { Expression } from '../../../expression/expression.ts';
import { JsonEval } from '../../../expression/json-eval.ts';
import { SynapseExpression } from '../../../expression/synapse/expression.ts';
import { type JsonSelection, selectionText, selectionValue } from '../../../json/path/json-path.ts';
import { tryParseJson } from '../../../json/reader.ts';
import { JsonSlice } from '../../../json/slice.ts';
import { type JsonValue, scalarFromText } from '../../../json/value.ts';
import { escapeJsonString, writeJson } from '../../../json/writer.ts';
import { jsonToXml } from '../../../message/conversion/json-to-xml.ts';
import { xmlToJson } from '../../../message/conversion/xml-to-json.ts';
import type { Message } from '../../../message/message.ts';
import { isTrue } from '../../../message/values.ts';
import { escapeAttribute, escapeText } from '../../../xml/escape.ts';
import { parseXml } from '../../../xml/reader.ts';
import { XmlElement } from '../../../xml/tree.ts';
import { writeXml, writeXmlPart } from '../../../xml/writer.ts';
import type { Place } from './places.ts';

/** The source of a value that goes into a format. */
export interface Argument {
  read(message: Message): JsonSelection | XmlElement | undefined;
  text(message: Message): string | undefined;
  /** Its strings come out of JSON, so they are data even when they look like XML. */
  readonly isJson: boolean;
  /** It is never converted between JSON and XML. */
  readonly isLiteral: boolean;
}

/** Bytes are a stretch of the payload, which goes into a format of its own kind without being decoded. */
export type Insertion = (message: Message) => string | Buffer;

export function argumentOf(expression: Expression, isLiteral = false): Argument {
  const text = (message: Message): string | undefined => expression.text(message);
  if (expression instanceof JsonEval || expression instanceof SynapseExpression) {
    const isJson = expression instanceof JsonEval || expression.isJsonPath;
    return { read: (message) => expression.select(message), text, isJson, isLiteral };
  }
  return { read: expression.textOrElement?.bind(expression) ?? text, text, isJson: false, isLiteral };
}

export function insertion(argument: Argument, place: Place): Insertion {
  if (place === 'json-value') return (message) => asJsonValue(argument, message);
  if (place === 'xml-content') return (message) => asXmlContent(argument, message);
  return (message) => escapeFor(place, argument.text(message) ?? '');
}

export function escapeFor(place: Place, text: string): string {
  switch (place) {
    case 'text':
      return text;
    case 'json-value':
    case 'json-string':
      return escapeJsonString(text);
    case 'xml-content':
      return escapeText(text);
    case 'xml-quoted':
      return escapeAttribute(text).replaceAll("'", '&apos;').replaceAll('>', '&gt;');
    case 'xml-cdata':
      return `]]>${escapeText(text)}<![CDATA[`;
  }
}

function textOf(value: JsonSelection | XmlElement | undefined): string {
  if (value === undefined) return '';
  return value instanceof XmlElement ? writeXml(value) : selectionText(value);
}

const looksLikeJson = (text: string): boolean => /^\s*[{[]/.test(text);

/** Text in a property may be several values that the flow has joined. Anything less whole could break out of its place. */
function isListOfValues(text: string): boolean {
  return tryParseJson(`[${text}]`, { lenient: true }) !== undefined;
}

function asJsonValue({ read, isJson, isLiteral }: Argument, message: Message): string | Buffer {
  const value = read(message);
  if (value instanceof JsonSlice && value.isContainer && !isLiteral) return value.compactBytes;
  const text = textOf(value);
  if (!isLiteral) {
    if (value instanceof Map || Array.isArray(value)) return text;
    if (looksLikeJson(text) && (isJson ? tryParseJson(text) !== undefined : isListOfValues(text))) return text;
    if (!isJson && text.startsWith('"') && tryParseJson(text) !== undefined) return text;
    const markup = isJson ? undefined : parseMarkup(text, message);
    if (markup) return writeJson(xmlToJson(markup, message.readOptions.jsonXml));
  }
  const addsQuotes = isTrue(message.properties.get('QUOTE_STRING_IN_PAYLOAD_FACTORY_JSON'));
  return addsQuotes && typeof scalarFromText(text.trim()) === 'string' ? writeJson(text) : escapeJsonString(text);
}

function asXmlContent(argument: Argument, message: Message): string | Buffer {
  const { isJson, isLiteral } = argument;
  const value = argument.read(message);
  if (value instanceof XmlElement) return writeXmlPart(value);
  const json = value === undefined || isLiteral ? undefined : containerOf(value, isJson);
  if (json)
    return jsonToXml(json, message.readOptions.jsonXml)
      .children.map((child) => writeXml(child))
      .join('');
  const text = textOf(value);
  // Each language spells null in its own way.
  if (text === 'null') return argument.text(message) ?? '';
  return !isJson && parseMarkup(text, message) ? withoutDeclaration(text) : escapeText(text);
}

/** An object or array, or one that a JSON string holds. */
function containerOf(selection: JsonSelection, isJson: boolean): JsonValue | undefined {
  const value = selectionValue(selection);
  if (typeof value === 'string') return isJson && looksLikeJson(value) ? tryParseJson(value) : undefined;
  return value instanceof Map || Array.isArray(value) ? value : undefined;
}

const DECLARATION = /^\s*<\?xml\s[^>]*\?>/;
const FRAGMENT_START = Buffer.from('<jsonObject>');
const FRAGMENT_END = Buffer.from('</jsonObject>');

function withoutDeclaration(text: string): string {
  return text.replace(DECLARATION, '');
}

/** Any number of elements, as the children of a `jsonObject`. Throws when they are not well-formed. */
export function parseFragment(content: string | Buffer, message: Message): XmlElement {
  const options = { maxDepth: message.readOptions.maxDepth + 1 };
  if (typeof content === 'string')
    return parseXml(`<jsonObject>${withoutDeclaration(content)}</jsonObject>`, options).root;
  const start = DECLARATION.exec(content.toString('latin1', 0, content.indexOf('>') + 1))?.[0].length;
  return parseXml(Buffer.concat([FRAGMENT_START, content.subarray(start), FRAGMENT_END]), options).root;
}

/** As `parseFragment`, but undefined for text that is not markup. */
export function parseMarkup(text: string, message: Message): XmlElement | undefined {
  if (!/^\s*</.test(text) || !text.trimEnd().endsWith('>')) return undefined;
  try {
    return parseFragment(text, message);
  } catch {
    return undefined;
  }
}
