import { session } from './client.ts';
import { type Child, fill, h } from './dom.ts';
import type { Page } from './page.ts';
import { capturePage } from './pages/capture.ts';
import { capturesPage } from './pages/captures.ts';
import { editorPage } from './pages/editor.ts';
import { loginView } from './pages/login.ts';
import { newProxyPage } from './pages/new-proxy.ts';
import { servicePage } from './pages/service.ts';
import { servicesPage } from './pages/services.ts';
import { storePage } from './pages/store.ts';
import { storesPage } from './pages/stores.ts';
import { tracePage } from './pages/trace.ts';
import { tracesPage } from './pages/traces.ts';
import { card, empty, toasts } from './parts/widgets.ts';
import { applyTheme, onShortcut, type Section, sidebar } from './shell.ts';

const PAGES = new Map<string, [Page, Section]>([
  ['service', [servicePage, 'services']],
  ['traces', [tracesPage, 'traces']],
  ['trace', [tracePage, 'traces']],
  ['editor', [editorPage, 'editor']],
  ['captures', [capturesPage, 'captures']],
  ['capture', [capturePage, 'captures']],
  ['stores', [storesPage, 'stores']],
  ['store', [storePage, 'stores']],
  ['new', [newProxyPage, 'new']],
]);

const staleNotice = h('div', { class: 'stale', role: 'alert' });
let shownSection: Section | undefined;
let leaving = new AbortController();

async function show(): Promise<void> {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const user = session()?.user;
  if (user === undefined) {
    document.title = 'Log in · Myelin';
    fill(document.body, loginView());
    return;
  }
  const [name = '', search] = location.hash.slice('#/'.length).split('?');
  const [page, section] = PAGES.get(name) ?? [servicesPage, 'services'];
  const whenShown: (() => void)[] = [];
  const visit = { query: new URLSearchParams(search), signal, onShown: (action: () => void) => whenShown.push(action) };
  // What is typed or pressed on the page that is going would be lost.
  document.querySelector('main')?.setAttribute('inert', '');
  const content = await page(visit).catch(
    (error: Error): Child => card(undefined, empty('This page cannot be shown', error.message)),
  );
  if (signal.aborted) return;
  const main = h('main', { class: 'stack', tabindex: -1 }, content);
  fill(staleNotice);
  if (section !== shownSection) fill(toasts);
  shownSection = section;
  fill(document.body, sidebar(section, user), main, staleNotice, toasts);
  document.title = `${main.querySelector('h1')?.firstChild?.textContent ?? 'Console'} · Myelin`;
  main.focus();
  for (const action of whenShown) action();
}

addEventListener('hashchange', show);
addEventListener('session', show);
addEventListener('keydown', onShortcut);
addEventListener('stale', (event) => {
  const { detail } = event as CustomEvent<string | null>;
  const text = detail ? `${detail} What you see may be out of date.` : '';
  if (staleNotice.textContent !== text) staleNotice.textContent = text;
});
applyTheme();
void show();
