import { isBlank } from '../escape.ts';
import { XML_NAMESPACE } from '../names.ts';
import { XmlDocument, type XmlElement } from '../tree.ts';
import { isOwnNode } from '../xpath/axes.ts';
import { type Code, type NodeSet, stringValueOf, type Value, type XPathNode } from '../xpath/values.ts';
import { DEFAULT_SYMBOLS, type Symbols } from './format-number.ts';
import { Mode } from './modes.ts';
import type { Compute, Instruction, Template } from './transformation.ts';

export interface Key {
  readonly matches: Compute<boolean>;
  readonly matchesOnlyElements: boolean;
  readonly use: Code;
}

export type KeyTable = ReadonlyMap<string, NodeSet>;

/** What a stylesheet declares, by expanded name. Every name is entered before any body is compiled. */
export class Tables {
  readonly templates = new Map<string, Template>();
  readonly globals = new Map<string, { compute: Compute<Value> }>();
  readonly keys = new Map<string, Key[]>();
  readonly attributeSets = new Map<string, Instruction[]>();
  readonly decimalFormats = new Map<string, Symbols>([['', DEFAULT_SYMBOLS]]);
  /** From `xsl:strip-space` and `xsl:preserve-space`, the strongest first. */
  readonly spaceRules: { matches(element: XPathNode): boolean; readonly strips: boolean; readonly rank: number }[] = [];
  readonly #modes = new Map<string, Mode>();

  mode(name: string): Mode {
    if (!this.#modes.has(name)) this.#modes.set(name, new Mode(name));
    return this.#modes.get(name)!;
  }

  /** A copy of an element as a document of its own, without the space that the stylesheet strips. */
  documentOf(root: XmlElement): XmlDocument {
    const copy = root.clone();
    if (this.spaceRules.length > 0) this.#strip(copy, false);
    return new XmlDocument(copy);
  }

  #strip(element: XmlElement, inheritsPreserve: boolean): void {
    const space = element.attribute('space', XML_NAMESPACE);
    const preserves = space === undefined ? inheritsPreserve : space === 'preserve';
    const strips = !preserves && this.spaceRules.find((rule) => rule.matches(element))?.strips;
    for (const child of strips ? element.children : element.elements()) {
      if (child.kind === 'element') this.#strip(child, preserves);
      else if (child.kind === 'text' && isOwnNode(child) && isBlank(stringValueOf(child))) child.remove();
    }
  }
}
