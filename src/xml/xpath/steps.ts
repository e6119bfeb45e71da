import { nthChildrenBelow, type Visit, WALKS } from './axes.ts';
import { NodeTest } from './node-test.ts';
import { inDocumentOrder } from './order.ts';
import { holderSieve, type Sieve, sieveOf } from './sieve.ts';
import { type Axis, callsInFocus, type Syntax } from './syntax.ts';
import {
  asBoolean,
  type Code,
  type Context,
  type Evaluate,
  type NodeSet,
  toBoolean,
  type XPathNode,
} from './values.ts';

export interface Predicate {
  readonly test: Evaluate<boolean>;
  /** It depends on where the node stands among the others. */
  readonly positional: boolean;
  readonly needsSize: boolean;
  /** Set for a literal number. */
  readonly nth: number | undefined;
  readonly sieve?: Sieve | undefined;
}

export function predicateOf(syntax: Syntax, code: Code): Predicate {
  const needsSize = callsInFocus(syntax, 'last');
  if (code.type !== 'number' && code.type !== 'any') {
    return {
      test: asBoolean(code),
      positional: needsSize || callsInFocus(syntax, 'position'),
      needsSize,
      nth: undefined,
      sieve: sieveOf(syntax),
    };
  }
  const { evaluate } = code;
  const test: Evaluate<boolean> = (node, context) => {
    const value = evaluate(node, context);
    return typeof value === 'number' ? value === context.position : toBoolean(value);
  };
  return { test, positional: true, needsSize, nth: syntax.kind === 'number' ? syntax.value : undefined };
}

export function filterNodes(nodes: NodeSet, { test, nth }: Predicate, context: Context): NodeSet {
  if (nth !== undefined) return nodes[nth - 1] ? [nodes[nth - 1]!] : [];
  const { position, size } = context;
  context.size = nodes.length;
  const kept = nodes.filter((node, i) => {
    context.position = i + 1;
    return test(node, context);
  });
  context.position = position;
  context.size = size;
  return kept;
}

type Each = (node: XPathNode, context: Context, visit: Visit) => boolean;

export interface Step {
  readonly axis: Axis;
  readonly test: NodeTest;
  readonly predicates: readonly Predicate[];
  /** Visits what the step gives for one node, in the order of its axis. */
  readonly each: Each;
  /** It gives descendants, and whether it gives one does not depend on which ancestor it starts from. */
  readonly isSearch?: boolean;
}

export function stepOf(axis: Axis, test: NodeTest, predicates: readonly Predicate[]): Step {
  const walk = WALKS[axis];
  const sieve = predicates[0]?.positional ? undefined : predicates[0]?.sieve;
  const each = predicates.reduce(filtered, (node, _, visit) => walk(node, test, visit, sieve));
  const isSearch = axis === 'descendant' && !predicates.some(({ positional }) => positional);
  return { axis, test, predicates, each, isSearch };
}

/** `//` and the step after it. Where it can be, that is one walk which builds only the nodes that it finds. */
export function stepsBelow(step: Step): Step[] {
  const { axis, test, predicates } = step;
  const [first, ...rest] = predicates;
  if (axis === 'child' && !rest.some((predicate) => predicate.positional)) {
    if (!first?.positional) return [stepOf('descendant', test, predicates)];
    const { nth } = first;
    if (nth !== undefined) {
      const each = rest.reduce(filtered, (node, _, visit) => nthChildrenBelow(node, test, nth, visit));
      return [{ axis: 'descendant', test, predicates, each, isSearch: true }];
    }
  }
  if (axis !== 'child' && axis !== 'attribute')
    return [stepOf('descendant-or-self', new NodeTest(undefined), []), step];
  // Only elements and the starting node can have children or attributes, so no text need be built.
  const elements = new NodeTest('element');
  const holders = holderSieve(test);
  const each: Each = (node, _, visit) => visit(node) || WALKS.descendant(node, elements, visit, holders);
  return [{ axis: 'descendant-or-self', test: elements, predicates: [], each }, step];
}

function filtered(each: Each, predicate: Predicate): Each {
  const { test, nth } = predicate;
  if (!predicate.positional) {
    return (node, context, visit) => each(node, context, (found) => test(found, context) && visit(found));
  }
  if (predicate.needsSize) {
    return (node, context, visit) => filterNodes(gather(each, node, context, []), predicate, context).some(visit);
  }
  return (node, context, visit) => {
    const outer = context.position;
    let count = 0;
    let stopped = false;
    each(node, context, (found) => {
      context.position = ++count;
      const kept = test(found, context);
      context.position = outer;
      stopped = kept && visit(found);
      return stopped || count === nth;
    });
    return stopped;
  };
}

function gather(each: Each, node: XPathNode, context: Context, into: XPathNode[]): XPathNode[] {
  each(node, context, (found) => into.push(found) < 0);
  return into;
}

/** Axes that keep the order of their input, as long as none of it lies inside another part of it. */
export function keepsApart(axis: Axis): boolean {
  return axis === 'child' || axis === 'attribute' || axis === 'self' || axis === 'namespace';
}

export function descends(axis: Axis): boolean {
  return axis === 'descendant' || axis === 'descendant-or-self';
}

/** Takes a step from each node. `apart` says that none of them is an ancestor of another. */
export function takeStep(step: Step, nodes: NodeSet, apart: boolean, context: Context): NodeSet {
  const { axis, each } = step;
  const found: XPathNode[] = [];
  if (nodes.length === 1) {
    gather(each, nodes[0]!, context, found);
    return axis.startsWith('ancestor') || axis.startsWith('preceding') ? found.reverse() : found;
  }
  if (keepsApart(axis) || (apart && descends(axis))) {
    const visit: Visit = (node) => found.push(node) < 0;
    for (const node of nodes) each(node, context, visit);
    return apart || axis !== 'child' ? found : inDocumentOrder(found);
  }
  const positional = step.predicates.some((predicate) => predicate.positional);
  if (axis === 'preceding' && !positional) return takeStep(step, nodes.slice(-1), true, context);
  // A walk that meets a node which an earlier one gave has nothing new beyond it. That keeps the step linear.
  const seen = new Set<XPathNode>();
  const visit: Visit = (node) => seen.size === seen.add(node).size && !positional;
  for (const node of nodes) each(node, context, visit);
  return inDocumentOrder([...seen]);
}
