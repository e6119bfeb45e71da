import type { Position } from '../../diagnostics/problems.ts';
import { isBlank } from '../escape.ts';
import { isQName, XML_NAMESPACE } from '../names.ts';
import { positionOf } from '../reader.ts';
import type { XmlElement } from '../tree.ts';

export const XSLT_NAMESPACE = 'http://www.w3.org/1999/XSL/Transform';

/** A stylesheet, or a document that one reads. It is never edited. */
export interface SheetSource {
  /** A key or a path, for messages. */
  readonly name: string;
  readonly root: XmlElement;
  /** Its file, if it has one. */
  readonly path?: string | undefined;
  /** Finds what an `href` in it refers to. Throws if there is nothing. */
  open(href: string): SheetSource;
}

/** One run of a stylesheet. */
export interface TransformOptions {
  readonly parameters: ReadonlyMap<string, string>;
  /** Receives each `xsl:message`. */
  readonly onMessage: (text: string) => void;
}

/** The stylesheet does something that the built-in compiler does not, so Saxon must run it, or say what is wrong. */
export class NeedsSaxon extends Error {
  readonly at: Position | undefined;

  constructor(reason: string, element?: XmlElement) {
    super(reason);
    this.at = element && positionOf(element);
  }
}

export function isXsl(element: XmlElement | string | undefined, localName: string): element is XmlElement {
  return typeof element === 'object' && element.is(XSLT_NAMESPACE, localName);
}

/** An element's attributes. Any but those named is from a later XSLT, or a mistake; so is a missing one marked `!`. */
export function attributesOf<const Name extends string>(
  element: XmlElement,
  ...names: Name[]
): { [N in Name as N extends `${infer Bare}!` ? Bare : N]: N extends `${string}!` ? string : string | undefined } {
  const values: Record<string, string> = {};
  for (const { namespace, name, value } of element.attributes) {
    if (namespace !== '') continue;
    if (!names.some((known) => known.replace('!', '') === name))
      throw new NeedsSaxon(`<${element.name}> has the attribute "${name}"`, element);
    values[name] = value;
  }
  const missing = names.find((name) => name.endsWith('!') && values[name.slice(0, -1)] === undefined);
  if (missing) throw new NeedsSaxon(`<${element.name}> has no "${missing.slice(0, -1)}"`, element);
  return values as never;
}

export function words(text: string | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

/** The name of a variable, template, mode or key, in a form that does not depend on its prefix. */
export function expandedName(element: XmlElement, text: string): string {
  const name = text.trim();
  if (!isQName(name)) throw new NeedsSaxon(`${JSON.stringify(text)} is not a name`, element);
  const [prefix, localName] = name.split(':') as [string, string?];
  if (localName === undefined) return name;
  const namespace = element.lookupNamespace(prefix);
  if (namespace === undefined) throw new NeedsSaxon(`the prefix "${prefix}" is not declared`, element);
  return `{${namespace}}${localName}`;
}

function preservesSpace(element: XmlElement): boolean {
  const own = element.attribute('space', XML_NAMESPACE);
  if (own !== undefined) return own === 'preserve';
  return element.parent?.kind === 'element' && preservesSpace(element.parent);
}

export type Content = readonly (XmlElement | string)[];

/** The children that count: no comments, and no text that only lays the stylesheet out. */
export function contentOf(element: XmlElement): Content {
  const content: (XmlElement | string)[] = [];
  for (const child of element.children) {
    if (child.kind === 'element') content.push(child);
    else if (child.kind === 'text')
      content.push(typeof content.at(-1) === 'string' ? content.pop() + child.value : child.value);
  }
  return preservesSpace(element) ? content : content.filter((part) => typeof part !== 'string' || !isBlank(part));
}

/** Splits off the elements of one name at the start, such as a template's parameters. */
export function leading(element: XmlElement, localName: string): [XmlElement[], Content] {
  const content = contentOf(element);
  const count = content.findLastIndex((part) => isXsl(part, localName)) + 1;
  const head = content.slice(0, count).filter((part) => typeof part !== 'string' || !isBlank(part));
  if (!head.every((part) => isXsl(part, localName)))
    throw new NeedsSaxon(`<xsl:${localName}> does not come first`, element);
  return [head as XmlElement[], content.slice(count)];
}
