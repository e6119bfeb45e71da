import { toElement } from '../../engine/extensions/values.ts';
import { bodyOf, headerOf } from '../../message/envelope.ts';
import { XmlElement, type XmlNode } from '../../xml/tree.ts';
import { writeXml } from '../../xml/writer.ts';
import { javaIterator, javaList } from './java.ts';
import { LENGTH_METHOD } from './java-strings.ts';

const wrapped = new WeakMap<object, readonly XmlElement[]>();

/** Undefined for a value that is not XML. */
export function elementsOf(value: unknown): readonly XmlElement[] | undefined {
  return typeof value === 'object' && value ? wrapped.get(value) : undefined;
}

/** The element behind what a script passes, or the value itself when it is not XML. */
export function unwrap(value: unknown): unknown {
  const elements = elementsOf(value);
  if (!elements) return value;
  return elements.length === 1 ? elements[0] : [...elements];
}

export function wrapNode(node: XmlNode): unknown {
  if (node.kind === 'element') return wrapXml([node]);
  if (node.kind === 'document') return wrapXml([node.root]);
  const text = (): string => node.stringValue;
  return { getText: text, getAttributeValue: text, getTextContent: text, toString: text };
}

function descendants(element: XmlElement): XmlElement[] {
  return element.elements().flatMap((child) => [child, ...descendants(child)]);
}

function named(elements: readonly XmlElement[], name: unknown): XmlElement[] {
  return elements.filter((element) => [undefined, '*', element.localName, element.name].includes(name as string));
}

/** The parts of Axiom, the DOM and E4X that scripts use, on one element or a list. */
class ScriptXml {
  readonly #all: readonly XmlElement[];
  readonly #readsAsText: boolean;

  constructor(all: readonly XmlElement[], readsAsText: boolean) {
    this.#all = all;
    this.#readsAsText = readsAsText;
  }

  get #one(): XmlElement {
    if (this.#all.length !== 1) throw new TypeError(`Expected one XML element, not ${this.#all.length}`);
    return this.#all[0]!;
  }

  toString(): string {
    const isSimple = this.#all.length === 1 && !this.#one.firstElement();
    return this.#readsAsText && isSimple ? this.#one.text : this.toXMLString();
  }

  toXMLString(): string {
    return this.#all.map((element) => writeXml(element)).join('\n');
  }

  length(): number {
    return this.#all.length;
  }

  children(name?: string): object {
    return wrapXml(
      named(
        this.#all.flatMap((element) => element.elements()),
        name,
      ),
      true,
    );
  }

  descendants(name?: string): object {
    return wrapXml(named(this.#all.flatMap(descendants), name), true);
  }

  getText(): string {
    return this.#all.map((element) => element.text).join('');
  }

  getTextContent(): string {
    return this.#one.stringValue;
  }

  setText(text: unknown): void {
    this.#one.setText(String(text));
  }

  getLocalName(): string {
    return this.#one.localName;
  }

  getNamespaceURI(): string {
    return this.#one.namespace;
  }

  getAttribute(name: unknown): string {
    return this.#all.map((element) => element.attribute(String(name)) ?? '').join('');
  }

  setAttribute(name: string, value: unknown): void {
    this.#one.setAttribute(name, String(value));
  }

  getParent(): object | null {
    const { parent } = this.#one;
    return parent?.kind === 'element' ? wrapXml([parent]) : null;
  }

  getFirstElement(): object | null {
    const first = this.#one.firstElement();
    return first ? wrapXml([first]) : null;
  }

  getChildElements(name?: string): object {
    return javaIterator(named(this.#one.elements(), name).map(wrapNode));
  }

  getElementsByTagName(name: string): object {
    const own = this.#one.parent?.kind === 'document' ? this.#all : [];
    return javaList(named([...own, ...descendants(this.#one)], name).map(wrapNode));
  }

  getDocumentElement(): object {
    return wrapXml(this.#all);
  }

  getBody(): object {
    return wrapXml([bodyOf(this.#one)]);
  }

  getHeader(): object | null {
    const header = headerOf(this.#one);
    return header ? wrapXml([header]) : null;
  }

  addChild(child: unknown): void {
    for (const element of elementsOf(child) ?? [toElement(child)]) this.#one.appendChild(element);
  }

  detach(): object {
    for (const element of this.#all) element.remove();
    return wrapXml(this.#all);
  }

  cloneOMElement(): object {
    return wrapXml([this.#one.clone()], this.#readsAsText);
  }

  /** Axiom reads lazily and has to be told to finish. */
  build(): void {}
}

const ALIASES: Readonly<Record<string, string>> = {
  addAttribute: 'setAttribute',
  appendChild: 'addChild',
  attribute: 'getAttribute',
  buildWithAttachments: 'build',
  child: 'children',
  copy: 'cloneOMElement',
  elements: 'children',
  getChildrenWithLocalName: 'getChildElements',
  [LENGTH_METHOD]: 'length',
  localName: 'getLocalName',
  parent: 'getParent',
  setTextContent: 'setText',
  text: 'getText',
  toJSON: 'toString',
  valueOf: 'toString',
};

function methodOf(xml: ScriptXml, name: string): unknown {
  const key = Object.hasOwn(ALIASES, name) ? ALIASES[name]! : name;
  return Object.hasOwn(ScriptXml.prototype, key) ? (Reflect.get(xml, key) as () => unknown).bind(xml) : undefined;
}

/** What E4X's `..name`, `.*` and `.ns::name` are compiled to: dots, a namespace or `*` in braces, and a name or `*`. */
const STEP = /^(\.\.?)\{(.*)\}(.+)$/s;

function select(elements: readonly XmlElement[], key: string): XmlElement[] {
  if (/^\d+$/.test(key)) return elements.slice(Number(key), Number(key) + 1);
  const [, dots, namespace = '*', name = key] = STEP.exec(key) ?? [];
  const found = named(elements.flatMap(dots === '..' ? descendants : (element) => element.elements()), name);
  return namespace === '*' ? found : found.filter((element) => element.namespace === namespace);
}

function newChild(key: string): XmlElement {
  const [, , namespace = '*', name = key] = STEP.exec(key) ?? [];
  return new XmlElement(name, namespace === '*' ? '' : namespace);
}

function assign(elements: readonly XmlElement[], name: string, value: unknown): void {
  const [parent] = elements;
  if (!parent) throw new TypeError(`There is no element to set "${name}" on`);
  if (name.startsWith('@')) {
    parent.setAttribute(name.slice(1), String(value));
    return;
  }
  const existing = select(elements, name)[0];
  const given = elementsOf(value);
  const target = existing ?? newChild(name);
  if (!existing) parent.appendChild(target);
  if (given) target.replaceWith(...given.map((element) => element.clone()));
  else target.setText(String(value));
}

/**
 * As in E4X, `xml.item[0]['@id']` walks children and attributes, and a child hides a method of its name.
 * With `readsAsText`, an element that holds only text gives that text as its string.
 */
export function wrapXml(elements: readonly XmlElement[], readsAsText = false): object {
  const xml = new ScriptXml(elements, readsAsText);
  const proxy = new Proxy(xml, {
    get(_, name) {
      if (name === Symbol.iterator) return () => elements.map((element) => wrapXml([element], true)).values();
      if (typeof name === 'symbol') return undefined;
      if (name.startsWith('@')) return xml.getAttribute(name.slice(1));
      const found = select(elements, name);
      if (found.length) return wrapXml(found, true);
      return methodOf(xml, name) ?? (/^\d+$|^then$/.test(name) ? undefined : wrapXml([], true));
    },
    set(_, name, value) {
      assign(elements, String(name), value);
      return true;
    },
    deleteProperty(_, key) {
      const name = String(key);
      if (name.startsWith('@')) for (const element of elements) element.removeAttribute(name.slice(1));
      else for (const element of select(elements, name)) element.remove();
      return true;
    },
  });
  wrapped.set(proxy, elements);
  return proxy;
}
