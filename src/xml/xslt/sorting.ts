import type { XmlElement } from '../tree.ts';
import { type NodeSet, toNumber, toText, type Value, type XPathNode } from '../xpath/values.ts';
import type { Scope } from './scope.ts';
import { attributesOf } from './sheet.ts';
import type { Compute, Transformation } from './transformation.ts';

type Compare = (a: number, b: number) => number;
/** Works out the keys of some nodes, and compares them by their places in the list. */
type SortKey = (nodes: NodeSet, outer: XPathNode, run: Transformation) => Compare;

/** The selected nodes in the order that some `xsl:sort` elements give. */
export function sorted(select: Compute<NodeSet>, sorts: readonly XmlElement[], scope: Scope): Compute<NodeSet> {
  if (sorts.length === 0) return select;
  const keys = sorts.map((element) => sortKey(element, scope));
  return (node, run) => {
    const nodes = select(node, run);
    const compare = keys
      .map((key) => key(nodes, node, run))
      .reduce((first, next) => (a, b) => first(a, b) || next(a, b));
    return [...nodes.keys()].sort(compare).map((i) => nodes[i]!);
  };
}

function sortKey(element: XmlElement, scope: Scope): SortKey {
  const attributes = attributesOf(element, 'select', 'data-type', 'order', 'lang', 'case-order');
  const { evaluate } = scope.expression(element, attributes.select ?? '.');
  const settings = (['data-type', 'order', 'lang', 'case-order'] as const).map((name) =>
    scope.template(element, attributes[name] ?? ''),
  );
  return (nodes, outer, run) => {
    const [type, order, language, caseOrder] = settings.map((setting) => setting(outer, run).trim());
    if (!['', 'ascending', 'descending'].includes(order!))
      throw new Error(`${JSON.stringify(order)} is not a sort order`);
    const values: Value[] = [];
    run.forEach(nodes, (node) => values.push(evaluate(node, run)));
    const isNumeric = type === 'number' || (type === '' && values.some((value) => typeof value === 'number'));
    const compare = isNumeric ? byNumber(values) : byText(values, language!, caseOrder!);
    return order === 'descending' ? (a, b) => compare(b, a) : compare;
  };
}

/** What is not a number comes first. */
function byNumber(values: readonly Value[]): Compare {
  const numbers = values.map(toNumber);
  return (a, b) => numbers[a]! - numbers[b]! || Number(Number.isNaN(numbers[b])) - Number(Number.isNaN(numbers[a]));
}

/** By character codes, as Synapse's Saxon sorts, unless a language or a case order is named. */
function byText(values: readonly Value[], language: string, caseOrder: string): Compare {
  const texts = values.map(toText);
  if (language === '' && caseOrder === '')
    return (a, b) => (texts[a]! < texts[b]! ? -1 : Number(texts[a]! > texts[b]!));
  const { compare } = new Intl.Collator(language || 'en', {
    caseFirst: caseOrder === 'upper-first' ? 'upper' : 'lower',
  });
  return (a, b) => compare(texts[a]!, texts[b]!);
}
