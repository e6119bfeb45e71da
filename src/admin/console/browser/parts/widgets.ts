import type { Pairs } from '../../api.ts';
import { type Attributes, type Child, h } from '../dom.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'accent' | 'plain';

const TOAST_MS = 6000;

export const toasts: HTMLElement = h('div', { class: 'toasts', role: 'status' });

export function toast(text: string, tone: Tone = 'good'): void {
  const element = h('div', `toast ${tone}`, text);
  toasts.replaceChildren(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

export function badge(text: string | number, tone: Tone = 'plain'): HTMLElement {
  return h('span', `badge ${tone}`, text);
}

export function heading(title: Child, subtitle: Child, ...actions: Child[]): HTMLElement {
  return h('header', 'heading', h('div', '', h('h1', '', title), h('p', '', subtitle)), h('div', 'actions', actions));
}

export function card(title: Child, ...content: Child[]): HTMLElement {
  return h('section', 'card', title !== undefined && h('h2', '', title), content);
}

export function notice(tone: Tone, ...content: Child[]): HTMLElement {
  return h('div', `notice ${tone}`, content);
}

export function empty(title: string, ...advice: Child[]): HTMLElement {
  return h('div', 'empty', h('strong', '', title), h('p', '', advice));
}

/** A button that takes no second press while its action runs, and shows what that throws. */
export function button(label: Child, action: () => unknown, attributes: Attributes = {}): HTMLButtonElement {
  const onclick = async (): Promise<void> => {
    if (element.ariaBusy) return;
    element.ariaBusy = 'true';
    try {
      await action();
    } catch (error) {
      toast((error as Error).message, 'bad');
    } finally {
      element.ariaBusy = null;
    }
  };
  const element = h('button', { type: 'button', class: 'button', ...attributes, onclick }, label);
  return element;
}

export function toggle(label: string, isOn: boolean, set: (isOn: boolean) => unknown): HTMLElement {
  const attributes = { class: 'switch', role: 'switch', 'aria-checked': String(isOn), 'aria-label': label };
  return button(undefined, () => set(!isOn), { ...attributes, 'data-key': label });
}

export function searchBox(label: string, oninput: () => void, value = ''): HTMLInputElement {
  return h('input', { type: 'search', 'aria-label': label, placeholder: `${label}  ( / )`, value, oninput });
}

export function matches(search: HTMLInputElement, ...texts: string[]): boolean {
  return texts.join('\n').toLowerCase().includes(search.value.trim().toLowerCase());
}

/** A title that starts with `>` is that of a column of numbers. */
export function table(titles: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const classOf = (column: number): string => (titles[column]!.startsWith('>') ? 'number' : '');
  const head = titles.map((title, column) => h('th', classOf(column), title.replace(/^>/, '')));
  const cellsOf = (row: readonly Child[]): Child => row.map((cell, column) => h('td', classOf(column), cell));
  const body = rows.map((row) => h('tr', '', cellsOf(row)));
  return h('div', 'scroll', h('table', '', h('thead', '', h('tr', '', head)), h('tbody', '', body)));
}

export function pairList(title: string, pairs: Pairs): Child {
  const rows = pairs.map(([name, value]) => [h('dt', '', name), h('dd', '', value)]);
  return pairs.length > 0 && [h('h3', '', title), h('dl', 'pairs', rows)];
}

/** Resolves to the label of the button that closed it, or to nothing. */
export function dialog(title: string, content: Child, ...choices: string[]): Promise<string> {
  const buttons = [
    h('button', { class: 'button', value: '', autofocus: true }, choices.length ? 'Cancel' : 'Close'),
    choices.map((choice) => h('button', { class: 'button danger', value: choice }, choice)),
  ];
  const form = h('form', { method: 'dialog', class: 'actions' }, buttons);
  const element = h('dialog', { 'aria-label': title }, h('h2', '', title), h('div', 'content', content), form);
  document.body.append(element);
  element.showModal();
  return new Promise((resolve) => {
    element.addEventListener('close', () => {
      element.remove();
      resolve(element.returnValue);
    });
  });
}
