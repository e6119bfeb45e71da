import { logOut } from './client.ts';
import { h } from './dom.ts';
import { link } from './page.ts';
import { icon } from './parts/icons.ts';
import { button } from './parts/widgets.ts';

const SECTIONS = {
  services: 'Services',
  traces: 'Traces',
  editor: 'Editor',
  captures: 'Captures',
  stores: 'Stores',
  new: 'New proxy',
} as const;

export type Section = keyof typeof SECTIONS;

const THEME = 'myelin-theme';
const THEMES = ['system', 'light', 'dark'];

export function applyTheme(): string {
  document.documentElement.dataset.theme = localStorage.getItem(THEME) ?? 'system';
  return `Theme: ${document.documentElement.dataset.theme}`;
}

function themeButton(): HTMLElement {
  const next = (): void => {
    const index = THEMES.indexOf(localStorage.getItem(THEME) ?? 'system');
    localStorage.setItem(THEME, THEMES[(index + 1) % THEMES.length]!);
    element.textContent = applyTheme();
  };
  const element = button(applyTheme(), next, { class: 'link' });
  return element;
}

export function sidebar(current: Section, user: string): HTMLElement {
  const links = (Object.keys(SECTIONS) as Section[]).map((name) =>
    h('a', { href: link(name), 'aria-current': name === current && 'page' }, icon(name), SECTIONS[name]),
  );
  return h(
    'aside',
    'sidebar',
    h('div', 'brand', h('img', { src: '/console/icon.svg', alt: '' }), 'Myelin'),
    h('nav', { 'aria-label': 'Pages' }, links),
    h('footer', '', themeButton(), button(`Log out ${user}`, logOut, { class: 'link' })),
  );
}

/** `/` goes to the page's filter, the digits to the sections, and Escape out of a field, so that those work again. */
export function onShortcut(event: KeyboardEvent): void {
  const isTyping = (event.target as Element).matches('textarea, input:not([type=checkbox], [type=radio]), dialog *');
  if (event.key === 'Escape' && !event.isComposing && (event.target as Element).matches('main :is(textarea, input)'))
    document.querySelector('main')?.focus();
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const section = Object.keys(SECTIONS)[Number(event.key) - 1];
  if (section) location.hash = link(section);
  if (event.key !== '/') return;
  event.preventDefault();
  document.querySelector<HTMLElement>('input[type=search]')?.focus();
}
