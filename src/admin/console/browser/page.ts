import type { Place } from '../api.ts';
import { type Query, queryText } from './client.ts';
import type { Child } from './dom.ts';

/** One stay on a page. */
export interface Visit {
  readonly query: URLSearchParams;
  /** Aborts when the user leaves. */
  readonly signal: AbortSignal;
  /** Runs once the page is on the screen. */
  onShown(action: () => void): void;
}

export type Page = (visit: Visit) => Promise<Child>;

export function link(page: string, query: Query = {}): string {
  return `#/${page}${queryText(query)}`;
}

export function editorLink({ file, line, column }: Place): string {
  return link('editor', { file, line, column });
}

const POLL_MS = 1500;

/** Draws now, and again whenever the answer changes. Resolves to a function that asks at once. */
export async function live<T>(
  { signal }: Visit,
  load: () => Promise<T>,
  draw: (value: T) => void,
): Promise<() => Promise<void>> {
  let drawn: string | undefined;
  let isPressed = false;
  const refresh = async (): Promise<void> => {
    const value = await load();
    const text = JSON.stringify(value);
    // A control that is replaced between press and release gets no click.
    if (signal.aborted || text === drawn || isPressed) return;
    drawn = text;
    draw(value);
  };
  const poll = async (): Promise<void> => {
    if (signal.aborted) return;
    if (!document.hidden) {
      const failure = await refresh().catch((error: Error) => error.message);
      if (!signal.aborted) dispatchEvent(new CustomEvent('stale', { detail: failure }));
    }
    setTimeout(poll, POLL_MS);
  };
  await refresh();
  for (const type of ['pointerdown', 'pointerup', 'pointercancel', 'pointermove'] as const) {
    const note = (event: PointerEvent): void => {
      isPressed = event.buttons > 0;
    };
    addEventListener(type, note, { signal });
  }
  setTimeout(poll, POLL_MS);
  return refresh;
}
