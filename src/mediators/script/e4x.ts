import { escapeAttribute, escapeText } from '../../xml/escape.ts';
import { isQName } from '../../xml/names.ts';
import { parseXml } from '../../xml/reader.ts';
import type { XmlElement } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { E4X_GLOBAL } from './e4x-syntax.ts';
import { constructible } from './java.ts';
import { elementsOf, wrapXml } from './script-xml.ts';

/** E4X trims text, and leaves out comments and processing instructions. */
function tidied(element: XmlElement): XmlElement {
  for (const node of element.children) {
    if (node.kind === 'element') tidied(node);
    else if (node.kind === 'text' && node.value.trim()) node.value = node.value.trim();
    else node.remove();
  }
  return element;
}

function xmlOf(value: unknown): object {
  const elements = elementsOf(value)?.map((element) => element.clone());
  return wrapXml(elements ?? [tidied(parseXml(String(value).trim()).root.clone())], true);
}

/** What `translateE4x` makes code call. */
const helpers = {
  literal: (parts: readonly string[]): object => xmlOf(parts.join('')),
  content: (value: unknown): string =>
    elementsOf(value)
      ?.map((element) => writeXml(element))
      .join('') ?? escapeText(String(value)),
  attribute: (value: unknown): string => `"${escapeAttribute(String(value))}"`,
  name(value: unknown): string {
    if (isQName(String(value))) return String(value);
    throw new TypeError(`${JSON.stringify(String(value).slice(0, 80))} is not an XML name`);
  },
  values: (list: unknown): Iterable<unknown> =>
    Object(list)[Symbol.iterator] ? (list as Iterable<unknown>) : Object.values(list ?? {}),
};

function namespaceOf(...given: unknown[]): object {
  const uri = String(given.at(-1) ?? '');
  return { prefix: given.length > 1 ? String(given[0]) : undefined, uri, toString: () => uri };
}

export function e4xGlobals(): Record<string, unknown> {
  return { [E4X_GLOBAL]: helpers, XML: constructible(xmlOf), Namespace: constructible(namespaceOf) };
}
