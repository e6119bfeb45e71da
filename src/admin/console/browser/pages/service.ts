import type { ArtifactRow, Diagram, Overview, Place, Trace } from '../../api.ts';
import { get, manage } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { editorLink, link, live, type Visit } from '../page.ts';
import { lanesView, type Marker } from '../parts/diagram.ts';
import { loadTiles } from '../parts/load.ts';
import { button, card, empty, heading, notice } from '../parts/widgets.ts';
import { stateBadge, traceSwitch } from './services.ts';

const SWITCHED_AT: Readonly<Record<string, string>> = { proxy: 'proxy-services', endpoint: 'endpoints' };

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
  const isStopped = state === 'stopped';
  const switchOver = (): Promise<void> =>
    manage('POST', `/management/${SWITCHED_AT[kind]}`, { name, status: isStopped ? 'active' : 'inactive' }).then(
      refresh,
    );
  return [
    load && h('label', 'inline', traceSwitch(row, refresh), 'Trace'),
    load && h('a', { class: 'button', href: link('traces', { search: name }) }, 'Traces'),
    kind in SWITCHED_AT && button(isStopped ? 'Start' : 'Stop', switchOver, { 'data-key': 'state' }),
    h('a', { class: 'button primary', href: editorLink(at) }, 'Edit'),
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
    return [heading([row.name, stateBadge(row)], facts, actions), row.load && !trace && loadTiles(row.load)];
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
