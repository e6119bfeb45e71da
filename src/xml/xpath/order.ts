import type { XmlChild, XmlDocument, XmlElement } from '../tree.ts';
import type { NodeSet, XPathNode } from './values.ts';

const treeNumbers = new WeakMap<XPathNode, number>();
let treeCount = 0;

/** Separate trees have an arbitrary order, which stays the same. */
function treeNumber(root: XPathNode): number {
  if (!treeNumbers.has(root)) treeNumbers.set(root, treeCount++);
  return treeNumbers.get(root)!;
}

function depthOf(node: XPathNode): number {
  let depth = 0;
  for (let above = node.parent; above; above = above.parent) depth++;
  return depth;
}

/** Negative if `a` comes first in the document, and 0 if they are the same node. */
export function compareOrder(a: XPathNode, b: XPathNode): number {
  if (a === b) return 0;
  if (a.kind === 'element' && b.kind === 'element' && a.view === b.view && a.view?.isUntouched)
    return a.record - b.record;
  const deeper = a.parent === b.parent ? 0 : depthOf(a) - depthOf(b);
  let left = a;
  let right = b;
  for (let i = deeper; i > 0; i--) left = left.parent!;
  for (let i = deeper; i < 0; i++) right = right.parent!;
  if (left === right) return deeper;
  while (left.parent !== right.parent) {
    left = left.parent!;
    right = right.parent!;
  }
  return left.parent ? compareSiblings(left, right, left.parent) : treeNumber(left) - treeNumber(right);
}

function rank(node: XPathNode): number {
  return node.kind === 'namespace' ? 0 : node.kind === 'attribute' ? 1 : 2;
}

function compareSiblings(a: XPathNode, b: XPathNode, parent: XmlElement | XmlDocument): number {
  if (a.kind === 'namespace' && b.kind === 'namespace')
    return a.localName < b.localName ? -1 : Number(a.localName > b.localName);
  if (a.kind === 'attribute' && b.kind === 'attribute') {
    if (a.offset >= 0 && b.offset >= 0) return a.offset - b.offset;
    return a.parent.attributes.indexOf(a) - a.parent.attributes.indexOf(b);
  }
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (parent.lazy) return (a as XmlElement).record - (b as XmlElement).record;
  return parent.indexOf(a as XmlChild) - parent.indexOf(b as XmlChild);
}

/** Sorts in place and drops repeats. Nodes that are in order already, as most are, cost one pass. */
export function inDocumentOrder(nodes: XPathNode[]): NodeSet {
  let sorted = 1;
  while (sorted < nodes.length && compareOrder(nodes[sorted - 1]!, nodes[sorted]!) < 0) sorted++;
  if (sorted >= nodes.length) return nodes;
  return nodes.sort(compareOrder).filter((node, i) => i === 0 || compareOrder(nodes[i - 1]!, node) !== 0);
}

export function union(left: NodeSet, right: NodeSet): NodeSet {
  if (left.length === 0) return right;
  return right.length === 0 ? left : inDocumentOrder([...left, ...right]);
}
