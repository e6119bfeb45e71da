import type { FileProblem } from '../../api.ts';
import { type Child, h } from '../dom.ts';
import { baseName } from '../format.ts';
import { editorLink } from '../page.ts';
import type { CodeEditor } from './code-editor.ts';
import { badge } from './widgets.ts';

const TONES = { error: 'bad', warning: 'warn', info: 'plain' } as const;

export function problemPane(...content: Child[]): HTMLElement {
  return h('section', { class: 'problems', 'aria-label': 'Problems', 'aria-live': 'polite' }, content);
}

/** Marks the lines of the open file. Each row leads to its place, in this file or in another. */
export function problemRows(problems: readonly FileProblem[], open: string, editor: CodeEditor | undefined): Child {
  const row = (problem: FileProblem): Child => {
    const { severity, code, message, hint, file, line, column } = problem;
    const onclick = (): void => {
      if (file === open) editor?.goTo(line, column);
      else location.hash = editorLink(problem);
    };
    return h(
      'button',
      { type: 'button', onclick },
      badge(severity, TONES[severity]),
      h('span', 'words', message, hint && h('small', '', hint)),
      h('span', 'mono quiet', `${code} · ${file === open ? '' : `${baseName(file)}:`}${line}:${column}`),
    );
  };
  editor?.showProblems(problems.filter(({ file }) => file === open));
  return problems.length ? problems.map(row) : h('p', 'text-good', '✓ No problems');
}
