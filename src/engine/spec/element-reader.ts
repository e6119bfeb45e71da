import type { Position, ProblemCode, Problems } from '../../diagnostics/problems.ts';
import { didYouMean } from '../../diagnostics/suggest.ts';
import { positionOf } from '../../xml/reader.ts';
import type { XmlAttribute, XmlElement } from '../../xml/tree.ts';
import type { Catalog } from '../catalog.ts';
import type { MediatorDefinition } from '../define.ts';
import { SYNAPSE_NAMESPACE } from './field.ts';

/** The reading of one mediator or artifact, with the elements inside it that are not mediators themselves. */
export class Reading {
  readonly catalog: Catalog;
  readonly problems: Problems;
  /** A field is missing or invalid, so the definition does not fit its type and must not be compiled. */
  isBroken = false;
  /** The mediators inside it, which can still be checked when it is broken. */
  readonly nestedSteps: MediatorDefinition[] = [];

  constructor(catalog: Catalog, problems: Problems) {
    this.catalog = catalog;
    this.problems = problems;
  }

  fail(code: ProblemCode, at: Position, text: string, hint?: string): undefined {
    this.isBroken = true;
    this.problems.error(code, at, text, hint);
    return undefined;
  }
}

/** Hands out the parts of an element, and reports those that no field asked for. */
export class ElementReader {
  readonly element: XmlElement;
  readonly reading: Reading;
  /** The attribute or child that was last handed out. */
  lastTaken: XmlAttribute | XmlElement | undefined;
  #attributes: XmlAttribute[];
  #children: XmlElement[];
  #isTextTaken = false;
  readonly #absentAttributes: string[] = [];
  readonly #childNames: string[] = [];

  constructor(element: XmlElement, reading: Reading) {
    this.element = element;
    this.reading = reading;
    // Attributes in a namespace, such as xsi:schemaLocation, are for other tools.
    this.#attributes = element.attributes.filter((attribute) => !attribute.namespace);
    this.#children = element.elements();
  }

  takeAttribute(names: readonly string[]): XmlAttribute | undefined {
    const found = this.#attributes.find((attribute) => names.includes(attribute.localName));
    if (found) this.#attributes = this.#attributes.filter((attribute) => attribute !== found);
    else this.#absentAttributes.push(...names);
    this.lastTaken = found;
    return found;
  }

  takeChildren(names: readonly string[]): XmlElement[] {
    this.#childNames.push(...names);
    const isWanted = (child: XmlElement): boolean =>
      names.includes(child.localName) &&
      (child.namespace === SYNAPSE_NAMESPACE || child.namespace === this.element.namespace);
    const found = this.#children.filter(isWanted);
    if (found.length) this.#children = this.#children.filter((child) => !isWanted(child));
    this.lastTaken = found[0];
    return found;
  }

  takeChild(names: readonly string[]): XmlElement | undefined {
    const [first, second] = this.takeChildren(names);
    if (second) {
      const text = `<${this.element.name}> has more than one <${second.name}>`;
      this.reading.problems.warn(
        'duplicate',
        positionOf(second),
        text,
        'As upstream, only the first counts; remove the others.',
      );
    }
    return first;
  }

  /** The children that no named field took. */
  takeRest(): XmlElement[] {
    const rest = this.#children;
    this.#children = [];
    this.lastTaken = rest[0];
    return rest;
  }

  takeText(): string {
    this.#isTextTaken = true;
    return this.element.text;
  }

  reportLeftovers(): void {
    const { problems } = this.reading;
    const { name } = this.element;
    for (const attribute of this.#attributes) {
      const text = `<${name}> has no attribute "${attribute.name}"`;
      const hint = didYouMean(attribute.name, this.#absentAttributes);
      // Synapse ignores unknown attributes. A misspelt one changes what the artifact does; a stray one does not.
      if (hint) problems.error('unknown-attribute', positionOf(attribute), text, hint);
      else problems.warn('unknown-attribute', positionOf(attribute), text, 'It has no effect; remove it.');
    }
    for (const child of this.#children) {
      problems.error(
        'unknown-element',
        positionOf(child),
        `<${child.name}> is not allowed in <${name}>`,
        this.#hint(child),
      );
    }
    const text = this.#isTextTaken ? '' : this.element.text.trim();
    if (text) {
      const shown = JSON.stringify(text.slice(0, 30));
      problems.warn(
        'no-effect',
        positionOf(this.element),
        `the text ${shown} in <${name}> has no effect`,
        'Remove it.',
      );
    }
  }

  #hint(child: XmlElement): string {
    if (this.#childNames.includes(child.localName)) return `It must be in the namespace ${SYNAPSE_NAMESPACE}.`;
    const allowed = this.#childNames.map((name) => `<${name}>`).join(', ');
    return didYouMean(child.localName, this.#childNames) ?? (allowed ? `It may hold ${allowed}.` : 'Remove it.');
  }
}
