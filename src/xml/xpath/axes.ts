import { XML_NAMESPACE } from '../names.ts';
import { NEXT, RECORD_SIZE } from '../scan/records.ts';
import type { IndexView, XmlChild } from '../tree.ts';
import type { NodeTest } from './node-test.ts';
import type { Sieve } from './sieve.ts';
import type { Axis } from './syntax.ts';
import type { XPathNode } from './values.ts';

/** Returns true to stop the walk. */
export type Visit = (node: XPathNode) => boolean;

/** Visits the nodes of an axis that pass a test, nearest first. Returns true if it was stopped. */
type Walk = (node: XPathNode, test: NodeTest, visit: Visit, sieve?: Sieve) => boolean;

/** Text that continues the text before it is not a node of its own to XPath. */
export function isOwnNode(child: XmlChild): boolean {
  return child.kind !== 'text' || child.previous?.kind !== 'text';
}

function passes(child: XmlChild, test: NodeTest): boolean {
  return test.matches(child) && isOwnNode(child);
}

function isChild(node: XPathNode): node is XmlChild {
  return node.kind !== 'attribute' && node.kind !== 'namespace' && node.kind !== 'document';
}

const self: Walk = (node, test, visit) => test.matches(node) && visit(node);

const child: Walk = (node, test, visit, sieve) => {
  if (node.kind !== 'element' && node.kind !== 'document') return false;
  if (node.kind === 'element' && node.lazy && test.kind === 'element') {
    const view = node.view!;
    const { index } = view;
    const { records } = index;
    const end = records[node.record + NEXT]!;
    for (let at = node.record + RECORD_SIZE; at < end; at = records[at + NEXT]!) {
      if (!test.matchesRecord(index, at) || (sieve && !node.modified && !sieve(index, at))) continue;
      if (visit(view.element(at))) return true;
    }
    return false;
  }
  for (let next = node.firstChild; next; next = next.next) if (passes(next, test) && visit(next)) return true;
  return false;
};

const descendant: Walk = (node, test, visit, sieve) => {
  if (node.kind !== 'element' && node.kind !== 'document') return false;
  if (node.kind === 'element' && node.view && !node.modified && test.kind === 'element') {
    const { view } = node;
    const { index } = view;
    const end = index.records[node.record + NEXT]!;
    for (let at = node.record + RECORD_SIZE; at < end; at += RECORD_SIZE) {
      if (test.matchesRecord(index, at) && (!sieve || sieve(index, at)) && visit(view.element(at))) return true;
    }
    return false;
  }
  for (let next = node.firstChild; next; next = next.next) {
    if ((passes(next, test) && visit(next)) || descendant(next, test, visit, sieve)) return true;
  }
  return false;
};

/** `//name[n]`: each descendant that is the nth of its siblings to pass the test. */
export function nthChildrenBelow(node: XPathNode, test: NodeTest, nth: number, visit: Visit): boolean {
  if (node.kind !== 'element' && node.kind !== 'document') return false;
  if (node.kind === 'element' && node.view && !node.modified && test.kind === 'element') {
    return nthRecordsBelow(node.view, node.record, test, nth, visit);
  }
  let count = 0;
  for (let next = node.firstChild; next; next = next.next) {
    if (passes(next, test) && ++count === nth && visit(next)) return true;
    if (nthChildrenBelow(next, test, nth, visit)) return true;
  }
  return false;
}

function nthRecordsBelow(view: IndexView, record: number, test: NodeTest, nth: number, visit: Visit): boolean {
  const { index } = view;
  const { records } = index;
  const end = records[record + NEXT]!;
  let count = 0;
  for (let at = record + RECORD_SIZE; at < end; at = records[at + NEXT]!) {
    if (count < nth && test.matchesRecord(index, at) && ++count === nth && visit(view.element(at))) return true;
    if (records[at + NEXT]! > at + RECORD_SIZE && nthRecordsBelow(view, at, test, nth, visit)) return true;
  }
  return false;
}

const ancestor: Walk = (node, test, visit) => {
  for (let above = node.parent; above; above = above.parent) if (self(above, test, visit)) return true;
  return false;
};

const followingSibling: Walk = (node, test, visit) => {
  if (!isChild(node)) return false;
  for (let next = node.nextSibling; next; next = next.next) if (passes(next, test) && visit(next)) return true;
  return false;
};

const precedingSibling: Walk = (node, test, visit) => {
  if (!isChild(node)) return false;
  for (let next = node.previousSibling; next; next = next.previous) if (passes(next, test) && visit(next)) return true;
  return false;
};

const following: Walk = (node, test, visit) => {
  if (!isChild(node))
    return node.parent !== undefined && (descendant(node.parent, test, visit) || following(node.parent, test, visit));
  for (let next = node.nextSibling; next; next = next.next) {
    if ((passes(next, test) && visit(next)) || descendant(next, test, visit)) return true;
  }
  return node.parent !== undefined && following(node.parent, test, visit);
};

const preceding: Walk = (node, test, visit) =>
  (isChild(node) && backwardsFrom(node.previousSibling, test, visit)) ||
  (node.parent !== undefined && preceding(node.parent, test, visit));

/** Visits a child, its earlier siblings and all of their descendants, last first. */
function backwardsFrom(last: XmlChild | undefined, test: NodeTest, visit: Visit): boolean {
  for (let next = last; next; next = next.previous) {
    if (next.kind === 'element' && backwardsFrom(next.lastChild, test, visit)) return true;
    if (passes(next, test) && visit(next)) return true;
  }
  return false;
}

const attribute: Walk = (node, test, visit) => {
  if (node.kind !== 'element') return false;
  for (const next of node.attributes) if (test.matches(next) && visit(next)) return true;
  return false;
};

const namespace: Walk = (node, test, visit) => {
  if (node.kind !== 'element') return false;
  const scope = node.namespacesInScope().set('xml', XML_NAMESPACE);
  return [...scope.keys()]
    .sort()
    .some((localName) =>
      self({ kind: 'namespace', parent: node, localName, stringValue: scope.get(localName)! }, test, visit),
    );
};

export const WALKS: Readonly<Record<Axis, Walk>> = {
  ancestor,
  'ancestor-or-self': (node, test, visit) => self(node, test, visit) || ancestor(node, test, visit),
  attribute,
  child,
  descendant,
  'descendant-or-self': (node, test, visit) => self(node, test, visit) || descendant(node, test, visit),
  following,
  'following-sibling': followingSibling,
  namespace,
  parent: (node, test, visit) => node.parent !== undefined && self(node.parent, test, visit),
  preceding,
  'preceding-sibling': precedingSibling,
  self,
};
