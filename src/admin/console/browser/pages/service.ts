import type { ArtifactRow, Diagram, Overview, Place, Trace } from '../../api.ts';
import { get, manage } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { isPacked } from '../format.ts';
import { editorLink, link, live, type Visit } from '../page.ts';
import { lanesView, type Marker } from '../parts/diagram.ts';
import { loadTiles } from '../parts/load.ts';
import { button, card, empty, heading, notice } from '../parts/widgets.ts';
import { stateBadge, traceSwitch } from './services.ts';

/** The management routes that stop and start each kind. */
const SWITCHED_AT: Readonly<Record<string, string>> = {
  proxy: 'proxy-services',
  endpoint: 'endpoints',
  inboundEndpoint: 'inbound-endpoints',
  task: 'tasks',
  messageProcessor: 'message-processors',
};

function markerOf(trace: Trace | undefined): Marker {
  if (!trace) return () => undefined;
  const keyOf = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;
  const marks = new Map<string, 'passed' | 'failed'>();
  for (const { source, fault } of trace.steps) {
    const key = keyOf(trace.sources[source]!);
    if (marks.get(key) !== 'failed') marks.set(key, fault ? 'failed' : 'passed');
  }
  return (at) => marks.get(keyOf(at)) ?? 'skipped';
}

function actionsOf(row: ArtifactRow, refresh: () => Promise<void>): Child {
  const { kind, name, state, load, at } = row;
  const switchTo = (label: string, status: string): Child =>
    button(label, () => manage('POST', `/management/${SWITCHED_AT[kind]}`, { name, status }).finally(refresh), {
      'data-key': status === 'trigger' || state === 'suspended' ? label : 'state',
    });
  return [
    load && h('label', 'inline', traceSwitch(row, refresh), 'Trace'),
    load && h('a', { class: 'button', href: link('traces', { search: name }) }, 'Traces'),
    kind === 'task' && switchTo('Run now', 'trigger'),
    state === 'suspended' && switchTo('Resume', 'active'),
    kind in SWITCHED_AT && (state === 'stopped' ? switchTo('Start', 'active') : switchTo('Stop', 'inactive')),
    h('a', { class: 'button primary', href: editorLink(at) }, isPacked(at.file) ? 'Source' : 'Edit'),
  ];
}

export async function servicePage(visit: Visit): Promise<Child> {
  const [kind, name, traceId] = ['kind', 'name', 'trace'].map((key) => visit.query.get(key) ?? undefined);
  const { sections } = await get<Diagram>('diagram', { kind, name });
  const trace = traceId === undefined ? undefined : await get<Trace>('trace', { id: traceId });
  const top = h('div', 'stack');
  const topOf = (row: ArtifactRow): Child => {
    const facts = [row.noun, row.address, row.at.file].filter(Boolean).join(' · ');
    const actions = actionsOf(row, () => refresh());
    const failure =
      row.startFailure && notice('bad', h('strong', '', 'It cannot start, and is tried again: '), row.startFailure);
    return [heading([row.name, stateBadge(row)], facts, actions), failure, row.load && !trace && loadTiles(row.load)];
  };
  const draw = ({ artifacts }: Overview): void => {
    const row = artifacts.find((other) => other.kind === kind && other.name === name);
    refill(top, row ? topOf(row) : notice('warn', `“${name}” is no longer deployed.`));
  };
  const refresh = await live(visit, () => get<Overview>('overview'), draw);
  const markOf = markerOf(trace);
  return [
    top,
    trace && notice('accent', 'The path taken by ', h('a', { href: link('trace', { id: trace.id }) }, trace.title)),
    sections.map(({ title, lanes }) => card(title || undefined, h('div', 'canvas', lanesView(lanes, markOf, 'flows')))),
    sections.length === 0 && card(undefined, empty('Nothing to draw', 'This artifact holds no mediators.')),
  ];
}
