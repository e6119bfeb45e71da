import type { FileProblem, FileText, Overview } from '../../api.ts';
import { get, manage, post, queryText, Refused } from '../client.ts';
import { fill, h } from '../dom.ts';
import { drafts } from '../drafts.ts';
import { baseName } from '../format.ts';
import { link, type Visit } from '../page.ts';
import { CodeEditor } from './code-editor.ts';
import { problemPane, problemRows } from './problems.ts';
import { badge, button, dialog, heading, toast } from './widgets.ts';

interface Checked {
  readonly problems: readonly FileProblem[];
}

const ARTIFACTS = '/management/artifacts';
const CHECK_DELAY_MS = 350;

/** What the editor's page shows of one file. */
export interface FileView {
  readonly heading: HTMLElement;
  readonly body: HTMLElement;
  goTo(line: number, column: number): void;
}

/** One file: its text, its problems as it is typed, and the buttons that save it. */
export class FileEditor implements FileView {
  readonly heading: HTMLElement;
  readonly body: HTMLElement;
  readonly #path: string;
  readonly #lineEnd: string;
  readonly #code: CodeEditor;
  readonly #onSaved: () => Promise<void>;
  readonly #state = h('span');
  readonly #problems = problemPane();
  /** Undefined for a file that does not exist yet. */
  #savedText: string | undefined;
  #version: string;
  #timer: number | undefined;

  constructor(path: string, saved: FileText | undefined, { signal }: Visit, onSaved: () => Promise<void>) {
    const { content, version } = drafts.get(path) ?? saved!;
    this.#path = path;
    this.#onSaved = onSaved;
    // A text area has only line feeds.
    this.#savedText = saved?.content.replace(/\r\n?/g, '\n');
    this.#lineEnd = saved?.content.includes('\r\n') ? '\r\n' : '\n';
    this.#version = version;
    this.#code = new CodeEditor(content, () => this.#changed(CHECK_DELAY_MS));
    this.body = h('div', 'card workbench', this.#code.element, this.#problems);
    const save = button('Save and deploy', () => this.#save(), { class: 'button primary', title: 'Ctrl+S' });
    const actions = [button('Delete', () => this.#delete()), button('Revert', () => this.#revert()), save];
    this.heading = heading([baseName(path), this.#state], path, actions);
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== 's' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      save.click();
    };
    addEventListener('keydown', onKey, { signal });
    this.#changed(0);
  }

  goTo(line: number, column: number): void {
    this.#code.goTo(line, column);
  }

  #changed(delay: number): void {
    this.#keepDraft();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), delay);
  }

  #keepDraft(): void {
    const { text } = this.#code;
    if (text === this.#savedText) drafts.delete(this.#path);
    else drafts.set(this.#path, { content: text, version: this.#version });
    fill(this.#state, text !== this.#savedText && badge('not saved', 'warn'));
  }

  async #check(): Promise<void> {
    const { text } = this.#code;
    try {
      const { problems } = await manage<Checked>('POST', `${ARTIFACTS}/check`, { file: this.#path, content: text });
      if (text === this.#code.text) this.#show(problems);
    } catch (error) {
      fill(this.#problems, h('p', 'text-bad', `It could not be checked: ${(error as Error).message}`));
    }
  }

  #show(problems: readonly FileProblem[]): void {
    fill(this.#problems, problemRows(problems, this.#path, this.#code));
  }

  async #save(): Promise<void> {
    const { text } = this.#code;
    const edit = { file: this.#path, content: text.replaceAll('\n', this.#lineEnd), version: this.#version };
    const { artifacts } = await get<Overview>('overview');
    const traced = artifacts.filter(({ at, isTraced }) => isTraced && at.file === this.#path);
    const saving = manage<Checked & { version: string }>(this.#version ? 'PUT' : 'POST', ARTIFACTS, edit);
    const { problems, version } = await saving.catch((error: unknown) => {
      if (error instanceof Refused && error.problems) this.#show(error.problems);
      throw error;
    });
    clearTimeout(this.#timer);
    this.#show(problems);
    const savedBefore = this.#savedText ?? '';
    this.#savedText = text;
    this.#version = version;
    this.#keepDraft();
    // An edit resets an artifact's switches, but whoever fixes a fault wants to see the next message too.
    if (!/\strace\s*=/.test(savedBefore + text))
      await Promise.allSettled(traced.map(({ kind, name }) => post('tracing', { kind, name, isOn: true })));
    toast(`${baseName(this.#path)} is saved and deployed.`);
    await this.#onSaved();
  }

  async #revert(): Promise<void> {
    if (drafts.has(this.#path) && !(await dialog('Discard your changes?', this.#path, 'Discard'))) return;
    this.#leave(this.#savedText === undefined ? undefined : this.#path);
  }

  async #delete(): Promise<void> {
    if (!(await dialog('Delete this file and undeploy what it holds?', this.#path, 'Delete'))) return;
    const remove = (force?: string): Promise<unknown> =>
      manage('DELETE', ARTIFACTS + queryText({ file: this.#path, force }));
    try {
      if (this.#savedText !== undefined) await remove();
    } catch (error) {
      if (!(error instanceof Refused && error.problems)) throw error;
      const needs = error.problems.map(({ file, line, message }) => h('p', '', `${file}:${line}: ${message}`));
      if (!(await dialog('Other artifacts need this file', needs, 'Delete anyway'))) return;
      await remove('true');
    }
    toast(`${baseName(this.#path)} is deleted.`);
    this.#leave(undefined);
  }

  #leave(file: string | undefined): void {
    drafts.delete(this.#path);
    history.replaceState(null, '', link('editor', { file }));
    dispatchEvent(new HashChangeEvent('hashchange'));
  }
}
