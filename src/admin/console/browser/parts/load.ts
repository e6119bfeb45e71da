import type { Load } from '../../api.ts';
import { type Child, h, svg } from '../dom.ts';
import { count, duration, rate } from '../format.ts';

const HEIGHT = 24;

/** Messages over the last minute, with the errors among them in red. */
export function sparkline({ history, messages, errors }: Load): SVGElement {
  const peak = Math.max(1, ...history.map(([total]) => total));
  const bar = (index: number, value: number, tone: string): Child => {
    const height = Math.max(1, (value / peak) * HEIGHT);
    return svg('rect', { class: tone, x: index * 4, y: HEIGHT - height, width: 3, height });
  };
  const bars = history.map(([total, failed], index) => [
    bar(index, total, total ? 'some' : 'none'),
    failed > 0 && bar(index, failed, 'failed'),
  ]);
  const label = `${messages} messages and ${errors} errors in the last minute`;
  const viewBox = `0 0 ${history.length * 4} ${HEIGHT}`;
  return svg(
    'svg',
    { class: 'sparkline', viewBox, preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
    bars,
  );
}

export function errorShare({ messages, errors }: Load): Child {
  if (errors === 0) return messages ? '0%' : '–';
  const percent = (100 * errors) / messages;
  return h('span', 'text-bad', percent < 0.1 ? '<0.1%' : `${percent.toFixed(percent < 10 ? 1 : 0)}%`);
}

export function loadTiles(load: Load): HTMLElement {
  const tile = (label: string, value: Child, remark: string): Child =>
    h('div', 'card tile', h('span', '', label), h('strong', '', value), h('small', '', remark));
  return h(
    'div',
    'tiles',
    tile('Messages a second', rate(load.rate), `${count(load.messages)} in the last minute`),
    tile('Errors', errorShare(load), `${count(load.errors)} in the last minute`),
    tile('Median latency', duration(load.median), `95th percentile ${duration(load.slow)}`),
    h('div', 'card tile', h('span', '', 'Last minute'), sparkline(load)),
  );
}
