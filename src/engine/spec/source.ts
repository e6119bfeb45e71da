import { parseXml } from '../../xml/reader.ts';
import type { XmlAttribute, XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { elementOf, placed } from './places.ts';

/** Text that may hold expressions, with the namespace prefixes that it uses. */
export interface Source {
  readonly text: string;
  readonly namespaces: Readonly<Record<string, string>>;
}

/** XML that is content rather than configuration, such as a payload or a policy. */
export interface InlineXml {
  readonly xml: string;
}

const PREFIX = /(?<![\p{L}\p{N}_])([\p{L}_][\p{L}\p{N}_.-]*):/gu;

/** The bindings in scope whose prefix occurs in the text. The others are dropped, so equal text compares equal. */
function usedNamespaces(text: string, element: XmlElement): [prefix: string, uri: string][] {
  if (!text.includes(':')) return [];
  const prefixes = new Set([...text.matchAll(PREFIX)].map((match) => match[1]!));
  prefixes.delete('xml');
  return [...prefixes].sort().flatMap((prefix): [string, string][] => {
    const uri = element.lookupNamespace(prefix);
    return uri ? [[prefix, uri]] : [];
  });
}

export function readSource(text: string, element: XmlElement, node: XmlElement | XmlAttribute = element): Source {
  return placed({ text, namespaces: Object.fromEntries(usedNamespaces(text, element)) }, node);
}

export function declareNamespaces({ namespaces }: Source, element: XmlElement): void {
  for (const [prefix, uri] of Object.entries(namespaces)) element.declare(prefix, uri);
}

export function readInlineXml(element: XmlElement): InlineXml {
  const copy = element.clone();
  // Prefixes also hide in attribute values and text, as in a schema's type="xs:int".
  for (const [prefix, uri] of usedNamespaces(writeXml(copy), element)) copy.declare(prefix, uri);
  return placed({ xml: writeXml(copy) }, element);
}

/** A new, detached element for inline XML. */
export function buildInlineXml({ xml }: InlineXml): XmlElement {
  return parseXml(xml).root.clone();
}

/** Inline XML as it stands in the user's file, so that `positionOf` works inside it. It must not be edited. */
export function inlineElement(inline: InlineXml): XmlElement {
  return elementOf(inline) ?? buildInlineXml(inline);
}
