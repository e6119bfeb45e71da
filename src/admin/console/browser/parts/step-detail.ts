import type { MessageState, Pairs, StepSource, Trace, TraceStep } from '../../api.ts';
import { type Child, h } from '../dom.ts';
import { editorLink } from '../page.ts';
import { bodyDiff, bodyView, codeLine, coloured } from './code.ts';
import { mediatorIcon } from './icons.ts';
import { notice, pairList } from './widgets.ts';

function pairChanges(title: string, before: Pairs, after: Pairs): Child {
  const missingFrom = (others: Pairs, pairs: Pairs): Pairs =>
    pairs.filter(([name, value]) => !others.some((other) => other[0] === name && other[1] === value));
  const lines = [
    ...missingFrom(after, before).map((pair) => ({ pair, mark: '−', tone: 'removed' })),
    ...missingFrom(before, after).map((pair) => ({ pair, mark: '+', tone: 'added' })),
  ]
    .sort((a, b) => a.pair[0].localeCompare(b.pair[0]))
    .map(({ pair, mark, tone }) => codeLine(mark, [h('span', 'syntax-key', pair[0]), ': ', pair[1]], tone));
  return lines.length > 0 && [h('h3', '', title), h('div', 'code', lines)];
}

function changeView({ bodies }: Trace, before: MessageState, after: MessageState): Child {
  const addressOf = ({ to }: MessageState): Pairs => (to ? [['To', to]] : []);
  return [
    before.body !== after.body && [h('h3', '', 'Payload'), bodyDiff(bodies[before.body]!, bodies[after.body]!)],
    pairChanges('Properties', before.properties, after.properties),
    pairChanges('Headers', before.headers, after.headers),
    pairChanges('Address', addressOf(before), addressOf(after)),
  ];
}

export function stateView({ bodies }: Trace, { to, headers, properties, body }: MessageState): Child {
  return [
    h('h3', '', 'Payload'),
    bodyView(bodies[body]!),
    pairList('Headers', headers),
    pairList('Properties', to ? [['To', to], ...properties] : properties),
  ];
}

function excerptView({ excerpt, firstLine, line }: StepSource, tone: string): Child {
  const indent = Math.min(...excerpt.filter((text) => text.trim()).map((text) => text.search(/\S/)));
  const lines = excerpt.map((text, index) =>
    codeLine(firstLine + index, coloured(text.slice(indent), 'xml'), firstLine + index === line ? tone : ''),
  );
  return lines.length > 0 && h('div', { class: 'code excerpt', tabindex: 0 }, lines);
}

export function stepDetail(trace: Trace, step: TraceStep): Child {
  const source = trace.sources[step.source]!;
  const { states } = trace;
  const changes = step.changes.map(([before, after]) => changeView(trace, states[before]!, states[after]!));
  const message = stateView(trace, states[step.state]!);
  const place = h('a', { class: 'mono', href: editorLink(source) }, `${source.file}:${source.line}`);
  return [
    h('header', '', mediatorIcon(source.element), h('h2', '', source.element), place),
    step.fault &&
      notice(
        'bad',
        h('strong', '', step.fault.code === '0' ? 'Fault' : `Fault ${step.fault.code}`),
        ' ',
        step.fault.text,
      ),
    excerptView(source, step.fault ? 'removed' : 'marked'),
    changes.length > 0 ? changes : !step.fault && h('p', 'quiet', 'It changed nothing in the message.'),
    h('details', { open: step.fault !== undefined }, h('summary', '', 'The whole message at this point'), message),
  ];
}
