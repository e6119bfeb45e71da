// Shortcuts that answer from the index, for a caller that wants the text or the number of elements and not the nodes.
import type { DocumentIndex } from '../scan/document-index.ts';
import { NEXT, RECORD_SIZE } from '../scan/records.ts';
import { isAsRead } from '../tree.ts';
import type { Step } from './steps.ts';
import {
  type Context,
  type Evaluate,
  type Items,
  type ItemsOf,
  type ReadRecord,
  textOf,
  type XPathNode,
} from './values.ts';

function isPlain({ axis, test, predicates }: Step): boolean {
  return (axis === 'child' || axis === 'descendant') && test.kind === 'element' && predicates.length === 0;
}

/** The text of the first `a/b/c` comes straight from the index, and that of `@a` straight from the element. */
export function textShortcut(
  steps: readonly Step[],
  first: Evaluate<XPathNode | undefined>,
): Evaluate<string> | undefined {
  const { test, predicates } = steps[0]!;
  const { namespace, localName } = test;
  if (steps.length === 1 && test.kind === 'attribute' && localName !== undefined && predicates.length === 0) {
    return (node) => (node.kind === 'element' && node.attribute(localName, namespace)) || '';
  }
  if (!steps.every((step) => isPlain(step) && step.axis === 'child')) return undefined;
  return (node, context) => {
    if (!isAsRead(node)) return textOf(first(node, context));
    const { index } = node.view;
    const record = findRecord(index, node.record, steps, 0);
    return record < 0 ? '' : index.text(record, true);
  };
}

function findRecord(index: DocumentIndex, parent: number, steps: readonly Step[], level: number): number {
  const { records } = index;
  const { test } = steps[level]!;
  const end = records[parent + NEXT]!;
  for (let at = parent + RECORD_SIZE; at < end; at = records[at + NEXT]!) {
    if (!test.matchesRecord(index, at)) continue;
    const found = level + 1 === steps.length ? at : findRecord(index, at, steps, level + 1);
    if (found >= 0) return found;
  }
  return -1;
}

/** For a path that reaches each node once. Its last steps are taken in the index, as far as they have no predicate. */
export function itemsShortcut(steps: readonly Step[]): ItemsOf | undefined {
  const plainFrom = steps.findLastIndex((step) => !isPlain(step)) + 1;
  if (plainFrom === steps.length) return undefined;

  function fromRecord(index: DocumentIndex, parent: number, level: number, read: ReadRecord, items: Items): void {
    const { records } = index;
    const { test, axis } = steps[level]!;
    const end = records[parent + NEXT]!;
    for (let at = parent + RECORD_SIZE; at < end; at = axis === 'child' ? records[at + NEXT]! : at + RECORD_SIZE) {
      if (!test.matchesRecord(index, at)) continue;
      if (level + 1 === steps.length) items.push(read(index, at));
      else fromRecord(index, at, level + 1, read, items);
    }
  }

  function fromNode(node: XPathNode, context: Context, level: number, read: ReadRecord, items: Items): Items {
    const step = steps[level];
    if (step === undefined) {
      items.push(node);
    } else if (level < plainFrom) {
      step.each(node, context, (found) => !fromNode(found, context, level + 1, read, items));
    } else if (isAsRead(node)) {
      fromRecord(node.view.index, node.record, level, read, items);
    } else if (node.kind === 'element' || node.kind === 'document') {
      for (const child of node.elements()) {
        if (step.test.matches(child)) fromNode(child, context, level + 1, read, items);
        if (step.axis === 'descendant') fromNode(child, context, level, read, items);
      }
    }
    return items;
  }

  return (read) => (node, context) => fromNode(node, context, 0, read, []);
}
