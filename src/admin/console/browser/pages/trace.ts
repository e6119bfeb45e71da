import type { Trace, TraceStep } from '../../api.ts';
import { get } from '../client.ts';
import { type Child, fill, h } from '../dom.ts';
import { duration, moment } from '../format.ts';
import { link, type Visit } from '../page.ts';
import { mediatorIcon } from '../parts/icons.ts';
import { stateView, stepDetail } from '../parts/step-detail.ts';
import { badge, heading, notice } from '../parts/widgets.ts';
import { outcomeBadge } from './traces.ts';

const PHASES = { request: 'Request', response: 'Response', fault: 'Fault handling' } as const;
const MAX_INDENT = 8;

function changeBadge({ states }: Trace, { changes, fault }: TraceStep): Child {
  if (fault) return badge('fault', 'bad');
  const part = (['body', 'properties', 'headers', 'to'] as const).find((name) =>
    changes.some(([before, after]) => String(states[before]![name]) !== String(states[after]![name])),
  );
  return part && badge({ body: 'payload', properties: 'property', headers: 'header', to: 'address' }[part], 'accent');
}

function stepButton(trace: Trace, step: TraceStep): HTMLElement {
  const { element, detail } = trace.sources[step.source]!;
  const remark = [step.branch, detail].filter(Boolean).join(' · ');
  const row = h(
    'button',
    { class: 'step', type: 'button' },
    mediatorIcon(element),
    h('span', 'words', h('strong', '', element), remark && h('small', '', remark)),
    changeBadge(trace, step),
    h('span', 'took', duration(step.duration)),
  );
  row.style.setProperty('--depth', String(Math.min(step.depth, MAX_INDENT)));
  return row;
}

export async function tracePage(visit: Visit): Promise<Child> {
  const trace = await get<Trace>('trace', { id: visit.query.get('id') ?? '' });
  const { steps, service } = trace;
  const detail = h('section', { class: 'card step-detail', 'aria-label': 'Step' });
  const arrival = h('button', 'step', mediatorIcon(''), h('span', 'words', h('strong', '', 'As it arrived')));
  const buttons = [arrival, ...steps.map((step) => stepButton(trace, step))];
  const select = (index: number): void => {
    for (const [other, button] of buttons.entries()) {
      button.ariaCurrent = other === index ? 'step' : null;
      button.tabIndex = other === index ? 0 : -1;
    }
    const step = steps[index - 1];
    const arrived = (): Child => [h('header', '', h('h2', '', 'As it arrived')), stateView(trace, trace.states[0]!)];
    fill(detail, step ? stepDetail(trace, step) : arrived());
    buttons[index]!.focus();
  };
  for (const [index, button] of buttons.entries()) button.addEventListener('click', () => select(index));
  const onkeydown = (event: KeyboardEvent): void => {
    const at = buttons.findIndex(({ ariaCurrent }) => ariaCurrent);
    const next = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    if (buttons[next]) select(next);
  };
  const rows = steps.map(({ phase }, index) => [
    phase !== steps[index - 1]?.phase && h('h3', '', PHASES[phase]),
    buttons[index + 1],
  ]);
  visit.onShown(() => select(steps.findIndex(({ fault }) => fault) + 1));
  const facts = [service.name, moment(trace.time), duration(trace.duration), trace.messageId].join(' · ');
  const diagram = h(
    'a',
    { class: 'button', href: link('service', { ...service, trace: trace.id }) },
    'Show in diagram',
  );
  return [
    heading([trace.title, outcomeBadge(trace)], facts, diagram),
    trace.fault !== '' && !steps.some(({ fault }) => fault) && notice('bad', trace.fault),
    trace.isCut && notice('warn', 'This message ran more steps than a trace keeps, so some are left out.'),
    h('div', 'split', h('nav', { class: 'card steps', 'aria-label': 'Steps', onkeydown }, arrival, rows), detail),
  ];
}
