import type { Visit } from './axes.ts';
import { compareOrder } from './order.ts';
import { descends, keepsApart, type Step, takeStep } from './steps.ts';
import { itemsShortcut, textShortcut } from './unbuilt.ts';
import type { Context, Evaluate, NodeSet, NodesCode, XPathNode } from './values.ts';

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
    items: code.items && ((read) => from(code.items!(read))!),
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
  return { type: 'nodes', evaluate, exists, first, text: textShortcut(steps, first), items: itemsShortcut(steps) };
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
