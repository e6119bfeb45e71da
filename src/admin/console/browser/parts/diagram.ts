import type { DiagramNode, Lane, Place } from '../../api.ts';
import { type Child, h } from '../dom.ts';
import { editorLink, link } from '../page.ts';
import { mediatorIcon } from './icons.ts';

const LONGEST_ADDRESS = 20;

/** How a traced message fared at a place. */
export type Marker = (at: Place) => 'passed' | 'failed' | 'skipped' | undefined;

/** Addresses often differ only at their ends, which a box would cut off. */
function shortened(detail: string): string {
  const address = detail.replace(/^https?:\/\//, '');
  if (address === detail || address.length <= LONGEST_ADDRESS) return address;
  return `${address.slice(0, LONGEST_ADDRESS / 2 - 1)}…${address.slice(-LONGEST_ADDRESS / 2)}`;
}

function nodeView(node: DiagramNode, markOf: Marker): Child {
  const { element, detail, at, lanes } = node;
  const found = markOf(at);
  // A trace has the step that sent, and not which member of a group took the message.
  const mark = found === 'skipped' && element === 'endpoint' ? undefined : found;
  const box = h(
    'a',
    {
      class: `node ${mark ?? ''}`,
      href: node.link ? link('service', { ...node.link }) : editorLink(at),
      title: detail,
    },
    mediatorIcon(element),
    h('span', 'words', h('strong', '', element), detail && h('small', '', shortened(detail))),
    h('span', 'where', mark === 'failed' ? 'failed' : node.link ? 'open ›' : `:${at.line}`),
  );
  return h('li', '', box, lanes.length > 0 && lanesView(lanes, markOf, 'branches'));
}

export function lanesView(lanes: readonly Lane[], markOf: Marker, look: 'flows' | 'branches'): HTMLElement {
  const laneView = ({ label, nodes }: Lane): Child => {
    const items = nodes.map((node) => nodeView(node, markOf));
    const name = label && h('span', { class: 'lane-label', title: label }, label);
    return h('div', 'lane', name, h('ol', { 'aria-label': label || undefined }, items));
  };
  return h('div', look, lanes.map(laneView));
}
