import type { CaptureList, CaptureRow, Difference, Verification } from '../../api.ts';
import { get, post } from '../client.ts';
import { type Child, fill, h } from '../dom.ts';
import { duration, moment } from '../format.ts';
import { link } from '../page.ts';
import { differencesView, verificationNotice } from '../parts/verification.ts';
import { badge, button, card, empty, heading, matches, searchBox, table } from '../parts/widgets.ts';

export function statusBadge({ status }: CaptureRow): Child {
  return status !== undefined && badge(status, status >= 500 ? 'bad' : status >= 400 ? 'warn' : 'good');
}

function captureLink({ segment, index, title }: CaptureRow): HTMLElement {
  return h('a', { href: link('capture', { segment, index }) }, title);
}

function captureTable(captures: readonly CaptureRow[]): Child {
  const rows = captures.map((capture) => [
    captureLink(capture),
    statusBadge(capture),
    capture.service,
    h('span', 'mono quiet', capture.id.slice(0, 8)),
    duration(capture.duration),
    moment(capture.time),
  ]);
  return table(['Request', 'Status', 'Service', 'Id', '>Took', '>Time'], rows);
}

/** Transactions that differ in the same way are shown once. */
function resultView(verification: Verification, captures: readonly CaptureRow[]): Child {
  const groups = new Map<string, { changes: readonly Difference[]; example: CaptureRow; size: number }>();
  for (const { id, changes } of verification.differences) {
    const example = captures.find((capture) => capture.id === id)!;
    const key = JSON.stringify([example.service, changes]);
    groups.set(key, { changes, example, size: (groups.get(key)?.size ?? 0) + 1 });
  }
  const cards = [...groups.values()].map(({ changes, example, size }) => {
    const facts = [example.service, moment(example.time), ...(size > 1 ? [`and ${size - 1} more like it`] : [])];
    return card(
      [captureLink(example), h('small', '', facts.join(' · '))],
      h('div', 'padded', differencesView(changes)),
    );
  });
  return [verificationNotice(verification), cards];
}

export async function capturesPage(): Promise<Child> {
  let list = await get<CaptureList>('captures');
  const [content, result] = [card(undefined), h('div', { class: 'stack', 'aria-live': 'polite' })];
  const search = searchBox('Filter', draw);
  const shown = (): CaptureRow[] =>
    list.captures.filter(({ title, service, id, status }) => matches(search, title, service, id, String(status)));
  function draw(): void {
    const advice = [
      'Under [replay] in deployment.toml, set ',
      h('code', '', 'transactions = true'),
      ' and ',
      h('code', '', 'services = ["*"]'),
      ', and restart.',
    ];
    const nothing = list.captures.length
      ? empty('No capture matches')
      : empty(list.isOn ? 'Nothing has been captured' : 'Capture is off', advice);
    fill(content, shown().length ? captureTable(shown()) : nothing);
  }
  const verify = async (): Promise<void> => {
    const captures = shown().filter(({ isTransaction }) => isTransaction);
    if (captures.length === 0) throw new Error('There is no whole transaction in the list to verify.');
    fill(result, resultView(await post<Verification>('verify', { ids: captures.map(({ id }) => id) }), captures));
  };
  const reload = async (): Promise<void> => {
    list = await get<CaptureList>('captures');
    draw();
  };
  draw();
  const actions = [search, button('Refresh', reload), button('Verify these', verify, { class: 'button primary' })];
  return [
    heading('Captures', 'The newest captured traffic. Verify it to see what a change does.', actions),
    result,
    content,
  ];
}
