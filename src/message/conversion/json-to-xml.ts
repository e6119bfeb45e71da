import { isAnyArray, type JsonOutline } from '../../json/outline.ts';
import { memoize } from '../../platform/memoize.ts';
import { bindingProblem, checkedName, isNcName, isQName, type QName, XML_NAMESPACE } from '../../xml/names.ts';
import { BytesTarget, TreeTarget, type XmlTarget } from '../../xml/targets.ts';
import { XmlElement, XmlInstruction, XmlText } from '../../xml/tree.ts';
import { MULTIPLE, nameOfKey, XSI_NAMESPACE } from './names.ts';
import type { JsonXmlOptions } from './options.ts';

/** Namespaces by prefix, as the `@xmlns` keys of an object and of those round it have declared them. */
interface Prefixes {
  readonly own: ReadonlyMap<string, string>;
  readonly outer?: Prefixes;
}

type Members = ReadonlyMap<string, JsonOutline>;

const NO_PREFIXES: Prefixes = { own: new Map([['xml', XML_NAMESPACE]]) };

/** The same few keys come again and again. */
const plainNameOf = memoize((key: string): QName => checkedName(nameOfKey(key)));

/** The XML view of JSON: a `jsonObject`, `jsonArray` or `jsonValue` element. */
export function jsonToXml(value: JsonOutline, options: JsonXmlOptions): XmlElement {
  const tree = new TreeTarget();
  new Conversion(tree, options).top(value);
  return tree.root;
}

/** What writing that element as UTF-8 gives, without the tree. */
export function jsonToXmlBytes(value: JsonOutline, options: JsonXmlOptions): Buffer {
  const bytes = new BytesTarget();
  new Conversion(bytes, options).top(value);
  return bytes.bytes();
}

class Conversion {
  readonly #target: XmlTarget;
  readonly #options: JsonXmlOptions;

  constructor(target: XmlTarget, options: JsonXmlOptions) {
    this.#target = target;
    this.#options = options;
  }

  top(value: JsonOutline): void {
    if (isAnyArray(value)) this.#array(value, NO_PREFIXES);
    else this.#element(value instanceof Map ? 'jsonObject' : 'jsonValue', value, NO_PREFIXES);
  }

  #array(items: Iterable<JsonOutline>, prefixes: Prefixes): void {
    this.#target.open(new XmlElement('jsonArray'));
    if (this.#options.writesMultiple) this.#target.add(new XmlInstruction(MULTIPLE, 'jsonElement'));
    for (const item of items) this.#element('jsonElement', item, prefixes);
    this.#target.close();
  }

  #element(key: string, value: JsonOutline, outer: Prefixes): void {
    const hasAttributes = value instanceof Map && hasAttributeKeys(value);
    const prefixes = hasAttributes ? withDeclared(outer, value) : outer;
    const element = newElement(key, prefixes);
    if (prefixes !== outer) for (const [prefix, uri] of prefixes.own) element.declare(prefix, uri);
    if (hasAttributes) addAttributes(element, value, prefixes);
    if (value === null && this.#options.usesNil) element.setAttribute('xsi:nil', 'true', XSI_NAMESPACE);
    this.#target.open(element);
    if (value instanceof Map) this.#members(value, prefixes);
    else if (isAnyArray(value)) this.#array(value, prefixes);
    else if (value !== null && value !== '') this.#target.add(new XmlText(String(value)));
    this.#target.close();
  }

  #members(object: Members, prefixes: Prefixes): void {
    for (const [key, value] of object) {
      if (isAnyArray(value)) {
        // The instruction keeps an array of one item, or of none, an array on the way back.
        this.#target.add(new XmlInstruction(MULTIPLE, qualified(key, prefixes, '')[0], !this.#options.writesMultiple));
        for (const item of value) this.#element(key, item, prefixes);
      } else if (key === '$' && !(value instanceof Map)) {
        this.#target.add(new XmlText(String(value ?? '')));
      } else if (!isAttribute(key, value)) {
        this.#element(key, value, prefixes);
      }
    }
  }
}

function newElement(key: string, prefixes: Prefixes): XmlElement {
  if (prefixes === NO_PREFIXES && !key.startsWith('xml:')) return new XmlElement(plainNameOf(key));
  return new XmlElement(...qualified(key, prefixes, namespaceOf('', prefixes) ?? ''));
}

function hasAttributeKeys(object: Members): boolean {
  for (const key of object.keys()) if (key.startsWith('@')) return true;
  return false;
}

/** Or a namespace declaration. */
function isAttribute(key: string, value: JsonOutline): boolean {
  return key.startsWith('@') && !(value instanceof Map || isAnyArray(value));
}

function addAttributes(element: XmlElement, object: Members, prefixes: Prefixes): void {
  // Two keys can give one name, and `setAttribute` would search for it in time that grows with their number.
  const names = new Set<string>();
  for (const [key, value] of object) {
    if (!isAttribute(key, value) || declaredPrefix(key, value) !== undefined) continue;
    const [written, namespace] = qualified(key === '@xmlns' ? key : key.slice(1), prefixes, '');
    const name = checkedName(written);
    const isNew = names.size < names.add(`${name.localName} ${namespace}`).size;
    if (isNew) element.addAttribute(name, namespace, String(value ?? ''));
  }
}

function declaredPrefix(key: string, value: JsonOutline): string | undefined {
  if (!key.startsWith('@xmlns') || typeof value !== 'string') return undefined;
  const prefix = key.slice('@xmlns:'.length);
  const isDeclaration = key === '@xmlns' || (key.startsWith('@xmlns:') && value !== '' && isNcName(prefix));
  return isDeclaration && !bindingProblem(prefix, value) ? prefix : undefined;
}

function withDeclared(outer: Prefixes, object: Members): Prefixes {
  let own: Map<string, string> | undefined;
  for (const [key, value] of object) {
    const prefix = declaredPrefix(key, value);
    if (prefix !== undefined) own = (own ?? new Map()).set(prefix, String(value));
  }
  return own ? { own, outer } : outer;
}

function namespaceOf(prefix: string, { own, outer }: Prefixes): string | undefined {
  return own.get(prefix) ?? (outer && namespaceOf(prefix, outer));
}

function qualified(key: string, prefixes: Prefixes, unprefixed: string): [name: string, namespace: string] {
  const colon = key.indexOf(':');
  const namespace = colon > 0 && isQName(key) ? namespaceOf(key.slice(0, colon), prefixes) : undefined;
  return namespace ? [key, namespace] : [nameOfKey(key), unprefixed];
}
