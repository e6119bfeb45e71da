import type { Scope } from '../../engine/scope.ts';
import { buildInlineXml, inlineElement, type Source } from '../../engine/spec/index.ts';
import { compileExpression, type Namespaces } from '../../expression/compile.ts';
import { compileQuoting } from '../../expression/embedded.ts';
import type { Expression } from '../../expression/expression.ts';
import { tryParseJson } from '../../json/reader.ts';
import { escapeJsonString, writeJson } from '../../json/writer.ts';
import type { Message } from '../../message/message.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { type Content, jsonOfText, nodeContent, textContent } from './content.ts';
import type { SourceFields } from './shape.ts';

const PLACEHOLDER = /(\{[^\s",<>{}\]]+\})/;

type Part = string | Expression;
export type ReadContent = (message: Message) => Content;

/** Each message gets its own copy of inline content, whatever `clone` says. */
export function inlineSource({ xml: [xml], text, key }: SourceFields, scope: Scope): ReadContent {
  if (xml) return elementSource(buildInlineXml(xml), Object.fromEntries(inlineElement(xml).namespacesInScope()));
  if (text) return textSource(text);
  const resourceOf = scope.resourceByKey(key!);
  return (message) => {
    const resource = resourceOf(message);
    return resource.looksLikeXml ? nodeContent([resource.xml], true, message) : textContent(resource.text);
  };
}

/** Braces that hold no expression, as in `{a:1}`, are text. */
function partsOf(text: string, namespaces: Namespaces): Part[] {
  return text.split(PLACEHOLDER).flatMap((piece, index): Part[] => {
    if (index % 2 === 0) return piece ? [piece] : [];
    try {
      const expression = compileExpression(piece.slice(1, -1), namespaces);
      return [expression.flaw ? piece : expression];
    } catch {
      return [piece];
    }
  });
}

function isFixed(parts: readonly Part[]): boolean {
  return parts.every((part) => typeof part === 'string');
}

function fill(parts: readonly Part[], message: Message): string {
  return parts.map((part) => (typeof part === 'string' ? part : (part.text(message) ?? ''))).join('');
}

function tryParseElement(text: string): XmlElement | undefined {
  try {
    return text.trimStart().startsWith('<') ? parseXml(text.trim()).root : undefined;
  } catch {
    return undefined;
  }
}

function textSource({ text, namespaces }: Source): ReadContent {
  const trimmed = text.trim();
  const parts = partsOf(trimmed, namespaces);
  if (isFixed(parts)) {
    const json = jsonOfText(trimmed);
    // Several bare words are not JSON, however leniently it is read.
    const content = { ...textContent(text, json !== trimmed || !/\s/.test(trimmed)), json: () => json };
    return () => content;
  }
  const element = tryParseElement(trimmed);
  if (element) return elementTemplate(element, namespaces);
  if (parts.length === 1) {
    return (message) => {
      const value = fill(parts, message);
      const parsed = tryParseElement(value);
      return parsed ? nodeContent([parsed], false, message) : textContent(value);
    };
  }
  if (typeof parts[0] === 'string' && /^["[{]/.test(parts[0])) return jsonTemplate(parts);
  return (message) => textContent(fill(parts, message), false);
}

/** Inside quotes a value is escaped. Outside them it is JSON if it can be, and a string otherwise. */
function jsonTemplate(parts: readonly Part[]): ReadContent {
  const text = compileQuoting(parts, (value, isQuoted) => {
    if (isQuoted) return escapeJsonString(value).replaceAll("'", '\\u0027');
    return tryParseJson(value) === undefined ? writeJson(value) : value;
  });
  return (message) => textContent(text(message));
}

/** As upstream, an element is a template only if its own text has a placeholder, so `<a><b>/{id}</b></a>` is literal. */
function elementSource(element: XmlElement, namespaces: Namespaces): ReadContent {
  if (!isFixed(partsOf(element.text, namespaces))) return elementTemplate(element, namespaces);
  return (message) => nodeContent([element], true, message);
}

function elementTemplate(element: XmlElement, namespaces: Namespaces): ReadContent {
  const templates = valuesIn(element).map(({ value }) => partsOf(value, namespaces));
  return (message) => {
    const copy = element.clone();
    for (const [index, node] of valuesIn(copy).entries()) node.value = fill(templates[index]!, message);
    return nodeContent([copy], false, message);
  };
}

function valuesIn(element: XmlElement): { value: string }[] {
  const inside = element.children.flatMap((child) =>
    child.kind === 'element' ? valuesIn(child) : child.kind === 'text' ? [child] : [],
  );
  return [...element.attributes, ...inside];
}
