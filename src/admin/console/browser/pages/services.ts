import { counted } from '../../../../diagnostics/wording.ts';
import type { ArtifactRow, Overview } from '../../api.ts';
import { get, post } from '../client.ts';
import { type Child, h, refill } from '../dom.ts';
import { baseName, duration, rate } from '../format.ts';
import { editorLink, link, live, type Visit } from '../page.ts';
import { errorShare, loadTiles, sparkline } from '../parts/load.ts';
import { badge, card, empty, heading, matches, notice, searchBox, table, toggle } from '../parts/widgets.ts';

export function stateBadge({ state }: ArtifactRow): Child {
  return state !== '' && badge(state, state === 'active' ? 'good' : state === 'not started' ? 'bad' : 'warn');
}

export function traceSwitch({ kind, name, isTraced }: ArtifactRow, refresh: () => Promise<void>): HTMLElement {
  return toggle(`Trace ${name}`, isTraced, (isOn) => post('tracing', { kind, name, isOn }).then(refresh));
}

function nameCell({ kind, name, address }: ArtifactRow): Child {
  return [h('a', { href: link('service', { kind, name }) }, name), address && h('small', 'mono', address)];
}

function serviceTable(services: readonly ArtifactRow[], refresh: () => Promise<void>): Child {
  const rows = services.map((row) => {
    const load = row.load!;
    const figures = [rate(load.rate), errorShare(load), duration(load.median), duration(load.slow)];
    return [nameCell(row), row.noun, stateBadge(row), sparkline(load), ...figures, traceSwitch(row, refresh)];
  });
  return table(
    ['Service', 'Kind', 'State', 'Last minute', '>Per second', '>Errors', '>Median', '>95th', '>Trace'],
    rows,
  );
}

function otherTable(artifacts: readonly ArtifactRow[]): Child {
  const fileOf = ({ at }: ArtifactRow): Child => h('a', { class: 'quiet', href: editorLink(at) }, baseName(at.file));
  const rows = artifacts.map((row) => [nameCell(row), row.noun, stateBadge(row), fileOf(row)]);
  return table(['Name', 'Kind', 'State', 'File'], rows);
}

function faultNotice(files: readonly string[]): Child {
  const links = files.map((file) => [' ', h('a', { href: link('editor', { file }) }, baseName(file))]);
  return files.length > 0 && notice('bad', h('strong', '', `${counted(files.length, 'file')} did not deploy:`), links);
}

export async function servicesPage(visit: Visit): Promise<Child> {
  const [content, subtitle] = [h('div', 'stack'), h('span')];
  let overview: Overview;
  const search = searchBox('Filter', () => draw(overview));
  function draw(next: Overview): void {
    overview = next;
    const shown = next.artifacts.filter(({ name, noun, address }) => matches(search, name, noun, address));
    const [services, others] = [shown.filter(({ load }) => load), shown.filter(({ load }) => !load)];
    const nothing = search.value
      ? empty('No service matches')
      : empty('No services yet', 'Put an artifact in repository/, or start from a template with “New proxy”.');
    subtitle.textContent = `Myelin ${next.version} · ${counted(next.workers, 'worker')}`;
    refill(
      content,
      faultNotice(next.faultyFiles),
      loadTiles(next.total),
      card(undefined, services.length ? serviceTable(services, () => refresh()) : nothing),
      others.length > 0 && card('Other artifacts', otherTable(others)),
    );
  }
  const refresh = await live(visit, () => get<Overview>('overview'), draw);
  const create = h('a', { class: 'button primary', href: link('new') }, 'New proxy');
  return [heading('Services', subtitle, search, create), content];
}
