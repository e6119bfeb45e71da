import type { Overview, TraceSummary } from '../../api.ts';
import { get, manage } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { duration, moment } from '../format.ts';
import { link, live, type Visit } from '../page.ts';
import { badge, button, card, empty, heading, matches, searchBox, type Tone, table } from '../parts/widgets.ts';
import { traceSwitch } from './services.ts';

const OUTCOMES: Record<TraceSummary['outcome'], [string, Tone]> = {
  running: ['running', 'accent'],
  ok: ['ok', 'good'],
  handled: ['fault handled', 'warn'],
  failed: ['failed', 'bad'],
};

export function outcomeBadge({ outcome }: TraceSummary): HTMLElement {
  return badge(...OUTCOMES[outcome]);
}

function traceTable(traces: readonly TraceSummary[]): Child {
  const rows = traces.map((trace) => [
    [h('a', { href: link('trace', { id: trace.id }) }, trace.title), trace.fault && h('small', '', trace.fault)],
    outcomeBadge(trace),
    trace.service.name,
    trace.stepCount,
    trace.outcome === 'running' ? '–' : duration(trace.duration),
    moment(trace.time),
  ]);
  return table(['Message', 'Outcome', 'Service', '>Steps', '>Took', '>Time'], rows);
}

async function load(): Promise<{ traces: TraceSummary[]; services: Overview['artifacts'] }> {
  const [traces, { artifacts }] = await Promise.all([get<TraceSummary[]>('traces'), get<Overview>('overview')]);
  // Without their figures, which would have the page drawn again on every poll.
  return { traces, services: artifacts.filter(({ load }) => load).map((row) => ({ ...row, load: undefined })) };
}

export async function tracesPage(visit: Visit): Promise<Child> {
  const content = h('div', 'stack');
  let last: Awaited<ReturnType<typeof load>>;
  const search = searchBox('Filter', () => draw(last), visit.query.get('search') ?? '');
  const onlyFaults = h('input', { type: 'checkbox', onchange: () => draw(last) });
  function draw(next: typeof last): void {
    last = next;
    const shown = next.traces
      .filter(({ fault }) => fault || !onlyFaults.checked)
      .filter(({ title, service, fault, messageId }) => matches(search, title, service.name, fault, messageId));
    const switches = next.services.map((row) =>
      h(
        'label',
        'inline',
        traceSwitch(row, () => refresh()),
        row.name,
      ),
    );
    const nothing = next.traces.length
      ? empty('No trace matches')
      : empty('No traces yet', 'Switch a service on above, and its next messages appear here.');
    refill(
      content,
      switches.length > 0 && h('div', 'card switches', switches),
      card(undefined, shown.length ? traceTable(shown) : nothing),
    );
  }
  const refresh = await live(visit, load, draw);
  const clear = button('Clear', () => manage('DELETE', '/console/api/traces').then(refresh));
  const subtitle = 'The latest messages of the traced services.';
  return [heading('Traces', subtitle, h('label', 'inline', onlyFaults, 'Faults only'), search, clear), content];
}
