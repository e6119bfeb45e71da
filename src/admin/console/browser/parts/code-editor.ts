import type { FileProblem } from '../../api.ts';
import { fill, h } from '../dom.ts';
import { coloured } from './code.ts';

/** A real text area, so that undo, search and screen readers work, over a coloured copy of its text. */
export class CodeEditor {
  readonly element: HTMLElement;
  readonly #input: HTMLTextAreaElement;
  readonly #copy = h('pre', { 'aria-hidden': 'true' });
  readonly #lines = h('div', { class: 'rows', 'aria-hidden': 'true' });
  #problems: readonly FileProblem[] = [];
  #markedLine = 0;

  /** Without `onChange`, it is read-only. */
  constructor(text: string, onChange?: () => void) {
    this.#input = h('textarea', {
      'aria-label': 'Artifact source',
      spellcheck: 'false',
      autocapitalize: 'off',
      wrap: 'off',
      readonly: !onChange,
      onkeydown: (event: KeyboardEvent) => this.#keepIndent(event),
      oninput: () => {
        this.#markedLine = 0;
        this.#draw();
        onChange?.();
      },
    });
    this.#input.value = text;
    this.element = h('div', 'code-editor', h('div', 'sheet', this.#lines, this.#copy, this.#input));
    this.#draw();
  }

  get text(): string {
    return this.#input.value;
  }

  showProblems(problems: readonly FileProblem[]): void {
    this.#problems = problems;
    this.#drawLines();
  }

  goTo(line: number, column: number): void {
    const before = this.text.split('\n').slice(0, line - 1);
    const offset = before.reduce((sum, text) => sum + text.length + 1, column - 1);
    this.#markedLine = line;
    this.#drawLines();
    this.#input.setSelectionRange(offset, offset);
    this.#input.focus({ preventScroll: true });
    const row = this.#lines.children[line - 1];
    if (row instanceof HTMLElement) this.element.scrollTo(0, row.offsetTop - this.element.clientHeight / 2);
  }

  #draw(): void {
    fill(this.#copy, coloured(this.text, 'xml'), '\n');
    this.#drawLines();
  }

  #drawLines(): void {
    const rows = this.text.split('\n').map((_, index) => {
      const severities = this.#problems.filter(({ line }) => line === index + 1).map(({ severity }) => severity);
      const tone = ['error', 'warning'].find((severity) => severities.some((found) => found === severity));
      return h('div', tone ?? (index + 1 === this.#markedLine ? 'marked' : ''), h('span', '', index + 1));
    });
    fill(this.#lines, rows);
  }

  #keepIndent(event: KeyboardEvent): void {
    if (event.key !== 'Enter' || event.isComposing || event.ctrlKey || event.metaKey) return;
    const before = this.text.slice(0, this.#input.selectionStart);
    const indent = /^[ \t]*/.exec(before.slice(before.lastIndexOf('\n') + 1))![0];
    // The one way to insert text that the browser can undo.
    if (document.execCommand('insertText', false, `\n${indent}`)) event.preventDefault();
  }
}
