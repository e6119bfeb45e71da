import type { DocumentIndex } from '../scan/document-index.ts';
import { NEXT, RECORD_SIZE } from '../scan/records.ts';
import type { Visit } from './axes.ts';
import type { NodeTest } from './node-test.ts';
import { compareOrder } from './order.ts';
import { descends, keepsApart, type Step, takeStep } from './steps.ts';
import {
  type Comparands,
  type Context,
  type Evaluate,
  type NodeSet,
  type NodesCode,
  textOf,
  type XPathNode,
} from './values.ts';

function followSteps(start: NodeSet, steps: readonly Step[], context: Context): NodeSet {
  let nodes = start;
  let apart = false;
  for (const step of steps) {
    if (nodes.length === 0) break;
    apart ||= nodes.length === 1;
    nodes = takeStep(step, nodes, apart, context);
    apart &&= keepsApart(step.axis);
  }
  return nodes;
}

export function pathFromNodes(start: Evaluate<NodeSet>, steps: readonly Step[]): NodesCode {
  return { type: 'nodes', evaluate: (node, context) => followSteps(start(node, context), steps, context) };
}

/** A path from one node, which is the context node unless `start` gives another. */
export function pathFromNode(start: Evaluate<XPathNode> | undefined, steps: readonly Step[]): NodesCode {
  const code = relativePath(steps);
  if (start === undefined) return code;
  const from = <T>(evaluate: Evaluate<T> | undefined): Evaluate<T> | undefined =>
    evaluate && ((node, context) => evaluate(start(node, context), context));
  return {
    type: 'nodes',
    evaluate: from(code.evaluate)!,
    first: from(code.first),
    exists: from(code.exists),
    text: from(code.text),
    comparands: from(code.comparands),
  };
}

function relativePath(steps: readonly Step[]): NodesCode {
  if (steps.length === 0) return { type: 'nodes', evaluate: (node) => [node], first: (node) => node };
  const evaluate: Evaluate<NodeSet> = (node, context) => followSteps([node], steps, context);
  if (!reachesEachNodeOnce(steps)) return { type: 'nodes', evaluate };
  const exists = steps.reduceRight<Evaluate<boolean>>(
    (rest, { each }) =>
      (node, context) =>
        each(node, context, (found) => rest(found, context)),
    () => true,
  );
  const last = steps.at(-1)!.axis;
  if (last.startsWith('ancestor') || last.startsWith('preceding')) return { type: 'nodes', evaluate, exists };
  if (steps.length > 1 && !keepsApart(last) && !descends(last)) return { type: 'nodes', evaluate, exists };
  const first = steps.reduceRight<Evaluate<XPathNode | undefined>>(firstThrough, (node) => node);
  const comparands = comparandsShortcut(steps, evaluate);
  return { type: 'nodes', evaluate, exists, first, text: textShortcut(steps, first), comparands };
}

/** Such a path can be searched depth first, and left at the first match, in linear time. */
function reachesEachNodeOnce(steps: readonly Step[]): boolean {
  if (steps.length === 1) return true;
  const climbs = steps.findIndex(({ axis }) => axis !== 'parent');
  const rest = climbs < 0 ? [] : steps.slice(climbs).filter(({ axis }) => !keepsApart(axis));
  return rest.length === 0 || (rest.length === 1 && descends(rest[0]!.axis));
}

function firstThrough(
  rest: Evaluate<XPathNode | undefined>,
  { axis, each, isSearch }: Step,
): Evaluate<XPathNode | undefined> {
  const mayNest = descends(axis);
  return (node, context) => {
    let best: XPathNode | undefined;
    const visit: Visit = (candidate) => {
      // In //a/b, an a inside the first a may hold the first b, so the search goes on inside it until it has passed the best.
      if (best !== undefined && compareOrder(candidate, best) > 0) return true;
      const found = rest(candidate, context);
      const isFirst = best === undefined;
      if (found !== undefined && (best === undefined || compareOrder(found, best) < 0)) best = found;
      if (isSearch && isFirst && best !== undefined) {
        if (best !== candidate) each(candidate, context, visit);
        return true;
      }
      return best !== undefined && (!mayNest || best === candidate);
    };
    each(node, context, visit);
    return best;
  };
}

/** The text of `a/b/c` comes straight from the index, and that of `@a` straight from the element. */
function textShortcut(steps: readonly Step[], first: Evaluate<XPathNode | undefined>): Evaluate<string> | undefined {
  if (steps.some(({ predicates }) => predicates.length > 0)) return undefined;
  const { namespace, localName, kind } = steps[0]!.test;
  if (steps.length === 1 && kind === 'attribute' && localName !== undefined) {
    return (node) => (node.kind === 'element' && node.attribute(localName, namespace)) || '';
  }
  const tests = childTests(steps);
  if (tests === undefined) return undefined;
  return (node, context) => {
    if (node.kind !== 'element' || node.view === undefined || node.modified) return textOf(first(node, context));
    const record = findRecord(node.view.index, node.record, tests, 0);
    return record < 0 ? '' : node.view.index.text(record, true);
  };
}

/** The texts of all of `a/b/c` come from the index too. */
function comparandsShortcut(steps: readonly Step[], evaluate: Evaluate<NodeSet>): Evaluate<Comparands> | undefined {
  const tests = childTests(steps);
  if (tests === undefined) return undefined;
  return (node, context) => {
    if (node.kind !== 'element' || node.view === undefined || node.modified) return evaluate(node, context);
    return addTexts(node.view.index, node.record, tests, 0, []);
  };
}

/** The tests of a path that goes from element to child element, with no predicate. */
function childTests(steps: readonly Step[]): NodeTest[] | undefined {
  const isPlain = ({ axis, test, predicates }: Step): boolean =>
    axis === 'child' && test.kind === 'element' && predicates.length === 0;
  return steps.every(isPlain) ? steps.map(({ test }) => test) : undefined;
}

function addTexts(
  index: DocumentIndex,
  parent: number,
  tests: readonly NodeTest[],
  level: number,
  texts: string[],
): string[] {
  const { records } = index;
  const end = records[parent + NEXT]!;
  for (let at = parent + RECORD_SIZE; at < end; at = records[at + NEXT]!) {
    if (!tests[level]!.matchesRecord(index, at)) continue;
    if (level + 1 === tests.length) texts.push(index.text(at, true));
    else addTexts(index, at, tests, level + 1, texts);
  }
  return texts;
}

function findRecord(index: DocumentIndex, parent: number, tests: readonly NodeTest[], level: number): number {
  const { records } = index;
  const test = tests[level]!;
  const end = records[parent + NEXT]!;
  for (let at = parent + RECORD_SIZE; at < end; at = records[at + NEXT]!) {
    if (!test.matchesRecord(index, at)) continue;
    const found = level + 1 === tests.length ? at : findRecord(index, at, tests, level + 1);
    if (found >= 0) return found;
  }
  return -1;
}
