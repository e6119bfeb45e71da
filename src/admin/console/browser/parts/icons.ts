import { h, svg } from '../dom.ts';

const PATHS = {
  services: 'M2 8h3l2-5 2.500 10L11.500 8H14',
  traces: 'M2.500 3.500h6M5.500 8h8M8.500 12.500h4',
  editor: 'M5.500 4.500 2 8l3.500 3.500M10.500 4.500 14 8l-3.500 3.500',
  captures: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2ZM8 6.500a1.500 1.500 0 1 0 0 3 1.500 1.500 0 0 0 0-3Z',
  stores: 'M3 4c0-2.500 10-2.500 10 0v8c0 2.500-10 2.500-10 0ZM3 4c0 2.500 10 2.500 10 0M3 8c0 2.500 10 2.500 10 0',
  new: 'M8 3v10M3 8h10',
  route: 'M8 14V9L3.500 4.500M8 9l4.500-4.500M3 7.500V4h3.500M13 7.500V4H9.500',
  change: 'M2.500 5.500h10l-2.500-2.500M13.500 10.500h-10l2.500 2.500',
  send: 'M4 12 12 4M6 4h6v6',
  value: 'M3.500 6h9M3.500 10h9',
  answer: 'M6 3.500 2.500 7 6 10.500M2.500 7H10a3 3 0 0 1 0 6H8.500',
  stop: 'M4 4l8 8M12 4l-8 8',
  other: 'M3.500 4.500h9M3.500 8h9M3.500 11.500h5',
} as const;

type IconName = keyof typeof PATHS;

const FAMILIES: readonly [IconName, RegExp][] = [
  [
    'route',
    /^(filter|switch|clone|iterate|foreach|aggregate|scatter|sequence|call-template|in$|out$|validate|thro(?!w)|cache|cond)/,
  ],
  ['send', /^(send|call|endpoint|store|db)|\./],
  ['change', /^(payloadFactory|enrich|.*xslt|xquery|script|datamapper|jsontransform|rewrite|class)/i],
  ['value', /^(property|variable|header)/],
  ['answer', /^(respond|loopback)/],
  ['stop', /^(drop|makefault|throwError)/i],
];

export function icon(name: IconName): SVGElement {
  return svg('svg', { class: 'icon', viewBox: '0 0 16 16', 'aria-hidden': 'true' }, svg('path', { d: PATHS[name] }));
}

export function mediatorIcon(element: string): HTMLElement {
  const family = FAMILIES.find(([, pattern]) => pattern.test(element))?.[0] ?? 'other';
  return h('span', `glyph glyph-${family}`, icon(family));
}
