import type { DocumentIndex } from '../scan/document-index.ts';
import type { XmlElement, XmlNode } from '../tree.ts';
import { XPathError } from './syntax.ts';

/** What the namespace axis gives. Its name is the prefix. */
interface NamespaceNode {
  readonly kind: 'namespace';
  readonly parent: XmlElement;
  readonly localName: string;
  readonly stringValue: string;
}

export type XPathNode = XmlNode | NamespaceNode;
/** In document order, with no repeats. May be shared, so it is never changed. */
export type NodeSet = readonly XPathNode[];
export type Value = NodeSet | string | number | boolean;

/** The state of one evaluation. A host extends it with what its own functions and variables need. */
export class Context {
  position = 1;
  size = 1;
  /** What absolute paths have given, so that one inside a loop is evaluated once. */
  remembered: Map<object, { root: XPathNode; nodes: NodeSet }> | undefined = undefined;

  /** The spelling of a number that is not known to be an integer. */
  doubleText(value: number): string {
    return numberText(value);
  }
}

export type Evaluate<T> = (node: XPathNode, context: Context) => T;

/** The members of a node-set in any order, where text stands for an element that has not been built. */
export type Items = (XPathNode | string)[];
/** Gives that text. */
export type ReadRecord = (index: DocumentIndex, record: number) => string;
export type ItemsOf = (read: ReadRecord) => Evaluate<Items>;

interface Typed<Type extends string, T> {
  readonly type: Type;
  readonly evaluate: Evaluate<T>;
}

/** A node-set, with shortcuts for a caller that needs only part of it. */
export interface NodesCode extends Typed<'nodes', NodeSet> {
  readonly first?: Evaluate<XPathNode | undefined> | undefined;
  readonly exists?: Evaluate<boolean> | undefined;
  /** The string value of the first node. */
  readonly text?: Evaluate<string> | undefined;
  readonly items?: ItemsOf | undefined;
}

/** A compiled expression, and the type that it is known to give. */
export type Code =
  | NodesCode
  | Typed<'string', string>
  | (Typed<'number', number> & { readonly isInteger?: boolean })
  | Typed<'boolean', boolean>
  | Typed<'any', Value>;

/** Adjacent text and CDATA nodes are one node to XPath, for which the first of them stands. */
export function stringValueOf(node: XPathNode): string {
  if (node.kind !== 'text') return node.stringValue;
  let text = node.value;
  for (let next = node.next; next?.kind === 'text'; next = next.next) text += next.value;
  return text;
}

export function rootOf(node: XPathNode): XPathNode {
  let root = node;
  while (root.parent) root = root.parent;
  return root;
}

/** Plain digits, with no exponent. */
export function numberText(value: number): string {
  const text = String(value);
  const [, sign, first, rest = '', exponent] = (text.includes('e') && /^(-?)(\d)(?:\.(\d+))?e(.+)$/.exec(text)) || [];
  if (exponent === undefined) return text;
  const power = Number(exponent);
  return power < 0 ? `${sign}0.${'0'.repeat(-power - 1)}${first}${rest}` : `${sign}${first}${rest.padEnd(power, '0')}`;
}

// A plus sign and an exponent are not XPath 1.0, but Synapse and Saxon read them.
const NUMBER = /^[ \t\r\n]*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[ \t\r\n]*$/;

export function toText(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'object') return value.length > 0 ? stringValueOf(value[0]!) : '';
  return typeof value === 'number' ? numberText(value) : String(value);
}

export function toNumber(value: Value): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const text = toText(value);
  return NUMBER.test(text) ? Number(text) : Number.NaN;
}

export function toBoolean(value: Value | Readonly<Items>): boolean {
  return typeof value === 'object' ? value.length > 0 : Boolean(value);
}

export function asText(code: Code): Evaluate<string> {
  if (code.type === 'string') return code.evaluate;
  if (code.type !== 'nodes') {
    const { evaluate } = code;
    if (code.type === 'number' && code.isInteger) return (node, context) => toText(evaluate(node, context));
    return (node, context) => {
      const value = evaluate(node, context);
      return typeof value === 'number' ? context.doubleText(value) : toText(value);
    };
  }
  const first = asFirst(code);
  return code.text ?? ((node, context) => textOf(first(node, context)));
}

export function textOf(node: XPathNode | undefined): string {
  return node === undefined ? '' : stringValueOf(node);
}

export function asNumber(code: Code): Evaluate<number> {
  if (code.type === 'number') return code.evaluate;
  const evaluate = code.type === 'nodes' ? asText(code) : code.evaluate;
  return (node, context) => toNumber(evaluate(node, context));
}

export function asBoolean(code: Code): Evaluate<boolean> {
  if (code.type === 'boolean') return code.evaluate;
  if (code.type === 'nodes' && code.exists) return code.exists;
  const { evaluate } = code;
  return (node, context) => toBoolean(evaluate(node, context));
}

export function asNodes(code: Code): Evaluate<NodeSet> {
  if (code.type === 'nodes') return code.evaluate;
  const { evaluate } = code;
  return (node, context) => {
    const value = evaluate(node, context);
    if (typeof value === 'object') return value;
    throw new XPathError('type', `a ${typeof value} was given where nodes are needed`);
  };
}

const readText: ReadRecord = (index, record) => index.text(record, true);

/** For a caller that wants only the string value of each node, which `itemText` gives. */
export function asItems(code: Code, read: ReadRecord = readText): Evaluate<Readonly<Items>> {
  return (code.type === 'nodes' && code.items?.(read)) || asNodes(code);
}

export function itemText(item: XPathNode | string): string {
  return typeof item === 'string' ? item : stringValueOf(item);
}

export function asFirst(code: Code): Evaluate<XPathNode | undefined> {
  if (code.type === 'nodes' && code.first) return code.first;
  const nodes = asNodes(code);
  return (node, context) => nodes(node, context)[0];
}
